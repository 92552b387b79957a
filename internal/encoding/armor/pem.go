package armor

import (
	"errors"
	"regexp"
	"strings"
)

var (
	boundary = regexp.MustCompile(`--(BEGIN|END)[\s\pZ]*([A-Z][A-Z0-9.#\s\pZ]*)-`)
	dekInfo  = regexp.MustCompile(`^\W*Proc-Type:\W*4,\W*ENCRYPTED\W*DEK-Info:\W*([A-Za-z0-9-]{1,32}),\W*([0-9A-Fa-f]+)[\pC\pZ]`)

	errNoEnd     = errors.New("its END line is missing; copy the whole block")
	errNoBegin   = errors.New("its BEGIN line is missing; copy the whole block")
	errNotBase64 = errors.New("the text between BEGIN and END is not base64; copy the block again")
)

// scanPEM finds blocks by their boundaries alone, so indented and folded blocks are
// read too. encoding/pem would skip those in silence, as it does a damaged block.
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
			blocks = append(blocks, readBody(open, strings.Trim(text[start:at[0]], "-")))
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
	if header := dekInfo.FindStringSubmatch(body); header != nil {
		block.DEKInfo = strings.ToUpper(header[1]) + "," + header[2]
		body = body[len(header[0]):]
	}
	der, ok := decodeBase64(body)
	if !ok {
		return labelled(label, Block{Damage: errNotBase64})
	}
	block.DER = der
	if ber, isBER := asBER(der, "PEM"); isBER && block.DEKInfo == "" {
		block.Damage = ber.Damage
	}
	return labelled(label, block)
}

// labelled gives a block its label and its kind.
func labelled(label string, block Block) Block {
	block.Label = strings.Join(strings.Fields(label), " ")
	block.Kind = kindOf(block.Label, block.DER)
	return block
}
