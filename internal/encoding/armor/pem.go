package armor

import (
	"bytes"
	"encoding/pem"
	"errors"
	"regexp"
	"strings"
	"unicode"
)

var (
	// Word processors turn runs of hyphens into dashes, so one of any sort will do.
	boundary = regexp.MustCompile(`\p{Pd} ?(BEGIN|END)\s*([A-Z][A-Z0-9.#\s]{0,80})\p{Pd}`)
	dekInfo  = regexp.MustCompile(`^\s*Proc-Type:\s*4,\s*ENCRYPTED\s*DEK-Info:\s*([A-Za-z0-9-]{1,32}),\s*([0-9A-Fa-f]+)\s`)

	errNoEnd     = errors.New("its END line is missing; copy the whole block")
	errNoBegin   = errors.New("its BEGIN line is missing; copy the whole block")
	errNotBase64 = errors.New("the text between BEGIN and END is not base64; copy the block again")
)

// cleanPEM is the fast path, for PEM as a program wrote it. It returns nil for
// anything else, since encoding/pem passes over damaged blocks in silence.
func cleanPEM(data []byte) []Block {
	var blocks []Block
	for len(data) > 0 {
		if !bytes.HasPrefix(data, []byte("-----BEGIN ")) {
			return nil
		}
		block, rest := pem.Decode(data)
		if block == nil || len(block.Headers) > 0 || bytes.Count(data[:len(data)-len(rest)], []byte("-----")) != 4 {
			return nil
		}
		blocks = append(blocks, labelled(block.Type, Block{DER: block.Bytes}))
		data = bytes.TrimLeft(rest, "\r\n")
	}
	return blocks
}

// scanPEM finds blocks by their boundaries alone, paying no heed to lines.
func scanPEM(text string) []Block {
	var blocks []Block
	var open string // the label of the block being read
	var start int
	for _, at := range boundary.FindAllStringSubmatchIndex(text, -1) {
		begins := text[at[2]:at[3]] == "BEGIN"
		label := text[at[4]:at[5]]
		switch {
		case begins && open != "":
			blocks = append(blocks, labelled(open, Block{Damage: errNoEnd}))
		case !begins && open == "":
			blocks = append(blocks, labelled(label, Block{Damage: errNoBegin}))
		case !begins:
			blocks = append(blocks, readBody(open, text[start:at[0]]))
		}
		open = ""
		if begins {
			open = label
			start = at[1]
		}
	}
	if open != "" {
		blocks = append(blocks, labelled(open, Block{Damage: errNoEnd}))
	}
	return blocks
}

func readBody(label, body string) Block {
	var block Block
	body = strings.TrimFunc(body, func(r rune) bool { return unicode.Is(unicode.Pd, r) })
	if header := dekInfo.FindStringSubmatch(body); header != nil {
		block.DEKInfo = strings.ToUpper(header[1]) + "," + header[2]
		body = body[len(header[0]):]
	}
	if der, ok := decodeBase64(body); ok {
		block.DER = der
	} else {
		block.Damage = errNotBase64
	}
	return labelled(label, block)
}

func labelled(label string, block Block) Block {
	block.Label, block.Kind = label, kindOf(label, block.DER)
	if ber, isBER := asBER(block.DER, "PEM"); isBER && block.DEKInfo == "" {
		block.Damage = ber.Damage
	}
	return block
}
