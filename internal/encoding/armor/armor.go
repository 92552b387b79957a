// Package armor finds certificates, requests and keys in files as people have
// them: PEM, DER, or base64 of either, in UTF-8 or in UTF-16 with a byte-order mark,
// among other text, and with whitespace mangled by YAML, JSON or a paste.
//
// It is tolerant of the wrapping only. The DER inside is returned untouched,
// and no error quotes the input, which may be a private key.
package armor

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// maxSize is the largest input read: four times what a Secret can hold.
const maxSize = 4 << 20

// maxLayers allows for base64 of base64 of PEM, and one more by accident.
const maxLayers = 3

var (
	// ErrNotFound means that the input holds nothing of the kind wanted.
	ErrNotFound = errors.New("not found")
	// ErrMalformed means that the input holds the kind wanted, but in a damaged state.
	ErrMalformed = errors.New("malformed")
)

// A Block is one object of the input.
type Block struct {
	Kind Kind
	DER  []byte
	// DEKInfo is the cipher and IV of a traditionally encrypted key
	// (RFC 1421 §4.6.1.3), in which case DER is ciphertext.
	DEKInfo string
	// Label is the text after BEGIN, or empty for a block that was not in PEM.
	Label string
	// Damage says why the block cannot be read. Only [Blocks] returns damaged blocks.
	Damage error
}

// First returns the first block of one of the given kinds, whatever the state
// of the others. Errors call what was wanted by the name of the first kind.
func First(data []byte, kinds ...Kind) (Block, error) {
	blocks, err := find(data, kinds)
	if err != nil {
		return Block{}, err
	}
	if blocks[0].Damage != nil {
		return Block{}, Malformed(kinds[0], blocks[0].Damage)
	}
	return blocks[0], nil
}

// All returns every block of the given kinds. One damaged block is an error:
// skipping it would silently drop a link from a chain or a root from a bundle.
func All(data []byte, kinds ...Kind) ([]Block, error) {
	blocks, err := find(data, kinds)
	if err != nil {
		return nil, err
	}
	for _, block := range blocks {
		if block.Damage != nil {
			return nil, Malformed(kinds[0], block.Damage)
		}
	}
	return blocks, nil
}

// Blocks returns every block, whatever its kind or its state.
func Blocks(data []byte) []Block {
	if len(data) > maxSize {
		return nil
	}
	return decode(data, maxLayers)
}

// Malformed returns an [ErrMalformed] that names the kind of block and the cause. A cause
// that is an [errors.ErrUnsupported] is returned as it is, since the input is not damaged.
func Malformed(kind Kind, cause error) error {
	if errors.Is(cause, errors.ErrUnsupported) {
		return cause
	}
	return fmt.Errorf("%w %s: %w", ErrMalformed, kind, cause)
}

func find(data []byte, kinds []Kind) ([]Block, error) {
	if len(data) > maxSize {
		return nil, fmt.Errorf("the input has %d bytes, and %d MiB is the most; supply only the %s",
			len(data), maxSize>>20, kinds[0])
	}
	var wanted []Block
	var others []string
	for _, block := range decode(data, maxLayers) {
		// Damaged DER has lost its kind, and may well be what was wanted.
		damagedDER := block.Kind == unknown && block.Damage != nil
		if damagedDER || slices.Contains(kinds, block.Kind) {
			wanted = append(wanted, block)
		} else if name := block.Kind.withArticle(); len(others) < 5 && !slices.Contains(others, name) {
			others = append(others, name)
		}
	}
	switch {
	case len(wanted) > 0:
		return wanted, nil
	case len(others) > 0:
		return nil, notFoundError{kinds[0], "found " + strings.Join(others, " and ") + " instead"}
	case len(bytes.TrimSpace(data)) == 0:
		return nil, notFoundError{kinds[0], "the input is empty"}
	default:
		return nil, notFoundError{kinds[0], "the input is not PEM, DER or base64 of either"}
	}
}

func decode(data []byte, layers int) []Block {
	if bytes.HasPrefix(data, []byte("\xfe\xed\xfe\xed")) {
		return []Block{{Kind: "Java key store in the JKS format"}}
	}
	// DER goes before the search for PEM, which an extension may well contain.
	if blocks := splitDER(data); blocks != nil {
		return blocks
	}
	text := unescaper.Replace(toText(data))
	if blocks := scanPEM(text); blocks != nil {
		return blocks
	}
	if inner, ok := decodeBase64(text); ok && layers > 0 {
		return decode(inner, layers-1)
	}
	return nil
}

type notFoundError struct {
	wanted  Kind
	instead string
}

func (e notFoundError) Error() string { return fmt.Sprintf("no %s found; %s", e.wanted, e.instead) }
func (e notFoundError) Unwrap() error { return ErrNotFound }
