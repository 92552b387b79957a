package describe

import (
	"crypto"
	"crypto/sha256"
	"encoding/hex"
	"encoding/pem"
	"errors"

	"certwright.io/certwright/internal/encoding/armor"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/keys"
)

func privateKey(block armor.Block, password []byte) (Item, error) {
	data := block.DER
	if block.DEKInfo != "" {
		// Ciphertext shows neither its cipher nor its kind, so it needs its armor back.
		data = pem.EncodeToMemory(&pem.Block{Type: block.Label, Bytes: data, Headers: map[string]string{"Proc-Type": "4,ENCRYPTED", "DEK-Info": block.DEKInfo}})
	}
	key, err := keys.ParsePrivate(data, password)
	if errors.Is(err, keys.ErrPassword) && password == nil {
		return Item{Type: armor.EncryptedPrivateKey, Warnings: []string{"give its password to see more"}}, nil
	} else if err != nil {
		return Item{}, err
	}
	return withKey(armor.PrivateKey, key.Public()), nil
}

func publicKey(der []byte) (Item, error) {
	key, err := keys.ParsePublic(der)
	if err != nil {
		return Item{}, err
	}
	return withKey(armor.PublicKey, key), nil
}

func withKey(kind armor.Kind, public crypto.PublicKey) Item {
	item := Item{Type: kind, KeyAlgorithm: keys.AlgorithmOf(public), KeyID: plan.KeyID(public)}
	if der, err := keys.PublicDER(public); err == nil {
		sum := sha256.Sum256(der)
		item.PublicKeySHA256 = hex.EncodeToString(sum[:])
	}
	if err := keys.Check(public); err != nil {
		item.Warnings = []string{"Certwright would not certify this key: " + err.Error()}
	}
	return item
}
