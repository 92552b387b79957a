package keys

import (
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"certwright.io/certwright/internal/encoding/armor"
	"certwright.io/certwright/pkg/cert"
)

// ParsePKCS12 returns the one private key of a PKCS#12 file (.p12, .pfx), and
// its certificates with the key's own first. The file may be in base64.
// Passwords and errors are as for [ParsePrivate].
func ParsePKCS12(data, password []byte) (crypto.Signer, []*x509.Certificate, error) {
	store, certs, err := parseWithCertificates(data, password)
	switch {
	case err != nil:
		return nil, nil, err
	case len(store.Keys) == 0:
		return nil, nil, fmt.Errorf("private key %w in the PKCS#12 file; export it again with the key", ErrNotFound)
	case len(store.Keys) > 1:
		return nil, nil, fmt.Errorf("the PKCS#12 file holds %d private keys; export only the one to use", len(store.Keys))
	}
	key := store.Keys[0]
	own := slices.IndexFunc(certs, func(c *x509.Certificate) bool { return Equal(key.Public(), c.PublicKey) })
	if own < 0 {
		return nil, nil, errors.New("no certificate in the PKCS#12 file is for its private key; export them together")
	}
	return key, slices.Concat(certs[own:own+1], certs[:own], certs[own+1:]), nil
}

// ParseTrustStore returns every certificate of a PKCS#12 file, whether or not
// it has the attribute by which Java marks one as trusted.
func ParseTrustStore(data, password []byte) ([]*x509.Certificate, error) {
	_, certs, err := parseWithCertificates(data, password)
	if err != nil {
		return nil, err
	}
	if len(certs) == 0 {
		return nil, fmt.Errorf("certificate %w in the PKCS#12 file", ErrNotFound)
	}
	return certs, nil
}

func parseWithCertificates(data, password []byte) (Store, []*x509.Certificate, error) {
	store, err := ParseStore(data, password)
	if err != nil {
		return Store{}, nil, err
	}
	certs := make([]*x509.Certificate, len(store.Certificates))
	for i, der := range store.Certificates {
		certs[i], err = cert.ParseDER(der)
		if err != nil {
			return Store{}, nil, err
		}
	}
	return store, certs, nil
}

// A Store is the content of a PKCS#12 file.
type Store struct {
	Keys []crypto.Signer
	// Certificates are in DER, and have not been judged.
	Certificates [][]byte
	// Others counts the entries of other kinds, such as secret keys and CRLs.
	Others int
}

// ParseStore is [ParsePKCS12] for a file with any number of keys and certificates.
func ParseStore(data, password []byte) (Store, error) {
	// go-pkcs12 does not read the file, because it has no Ed448 and runs as many iterations as a file asks for.
	block, err := armor.First(data, armor.PKCS12)
	if err != nil {
		return Store{}, err
	}
	var file pfx
	if !decode(block.DER, &file) {
		return Store{}, errPKCS12
	}
	if file.Version != 3 || !file.Safes.Type.Equal(oidData) {
		return Store{}, errPKCS12
	}
	var content []byte
	var safes []typed
	if !decode(file.Safes.Content.Bytes, &content) || !decode(content, &safes) {
		return Store{}, errPKCS12
	}
	var s Store
	err = tryPasswords(password, func(u *unlocker) error {
		s = Store{}
		if err := u.checkMAC(file.MAC, safes, block.DER); err != nil {
			return err
		}
		// An empty password has two forms, and the MAC does not show which one encrypted the safes.
		u.matchesMAC = file.MAC.Digest.Value != nil && (len(u.password) > 0 || u.isNull)
		for _, safe := range safes {
			if err := s.addSafe(u, safe); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return Store{}, err
	}
	return s, nil
}

func (s *Store) addSafe(u *unlocker, safe typed) error {
	switch {
	case safe.Type.Equal(oidData):
		var content []byte
		if !decode(safe.Content.Bytes, &content) {
			return errPKCS12
		}
		return s.addBags(u, content)
	case safe.Type.Equal(oidEncryptedData):
		return s.addEncryptedSafe(u, safe)
	default:
		return errPKCS12
	}
}

func (s *Store) addEncryptedSafe(u *unlocker, safe typed) error {
	var encrypted encryptedData
	if !decode(safe.Content.Bytes, &encrypted) {
		return errPKCS12
	}
	if !encrypted.Info.Scheme.Algorithm.Equal(oidPBES2) {
		certs, err := u.openLegacySafe(encrypted.Info.Scheme, safe)
		for _, c := range certs {
			s.Certificates = append(s.Certificates, c.Raw)
		}
		return err
	}
	content, err := u.decryptPBES2(encrypted.Info.Scheme, encrypted.Info.Ciphertext)
	if err != nil {
		return err
	}
	return s.addBags(u, content)
}

func (s *Store) addBags(u *unlocker, content []byte) error {
	var bags []typed
	if !decode(content, &bags) {
		return errPKCS12
	}
	for _, bag := range bags {
		if err := s.addBag(u, bag); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) addBag(u *unlocker, bag typed) error {
	switch {
	case bag.Type.Equal(oidKeyBag):
		key, err := parsePlain(armor.PrivateKey, bag.Content.Bytes)
		s.Keys = append(s.Keys, key)
		return err
	case bag.Type.Equal(oidShroudedKeyBag):
		key, err := u.openPKCS8(bag.Content.Bytes)
		s.Keys = append(s.Keys, key)
		return err
	case bag.Type.Equal(oidCertBag):
		var entry typed
		var der []byte
		if !decode(bag.Content.Bytes, &entry) || !decode(entry.Content.Bytes, &der) {
			return errPKCS12
		}
		s.Certificates = append(s.Certificates, der)
	default:
		s.Others++
	}
	return nil
}
