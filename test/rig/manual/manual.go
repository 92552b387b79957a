// Package manual reads the code in the manual's pages, so that tests run it as it is written.
package manual

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
)

// A Block is a fenced piece of code.
type Block struct {
	Line int
	Text string
}

// Blocks returns those of a page whose language matches a regular expression.
func Blocks(path, language string) ([]Block, error) {
	page, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	opening, err := regexp.Compile("(?i)^([ \t>]*)(```+|~~~+) *(?:" + language + `)\b`)
	if err != nil {
		return nil, err
	}
	var blocks []Block
	var margin, fence string
	for n, line := range strings.Split(string(page), "\n") {
		switch match := opening.FindStringSubmatch(line); {
		case fence != "" && strings.HasPrefix(line, margin+fence):
			fence = ""
		case fence != "":
			blocks[len(blocks)-1].Text += strings.TrimPrefix(line, margin) + "\n"
		case match != nil:
			margin = match[1]
			fence = match[2]
			blocks = append(blocks, Block{Line: n + 1})
		}
	}
	if fence != "" {
		return nil, fmt.Errorf("%s ends within a block", path)
	}
	return blocks, nil
}

// Find returns the text of the one such block that has some text in it.
func Find(path, language, text string) (string, error) {
	blocks, err := Blocks(path, language)
	if err != nil {
		return "", err
	}
	blocks = slices.DeleteFunc(blocks, func(b Block) bool { return !strings.Contains(b.Text, text) })
	if len(blocks) != 1 {
		return "", fmt.Errorf("%d %s blocks of %s have %q, and one must", len(blocks), language, path, text)
	}
	return blocks[0].Text, nil
}
