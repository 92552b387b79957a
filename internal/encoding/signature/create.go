package signature

import (
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/cloudflare/circl/sign/ed448"

	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/internal/encoding/spki"
)

// draftKey is a worthless key. Where crypto/x509 cannot sign, it still builds the
// structure, as a draft that this key signs. [Algorithm.signDraft] then signs it properly.
var draftKey = sync.OnceValue(func() ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
})

// Positions in TBSCertificate and TBSCertList (RFC 5280 §4.1, §5.1), given that
// crypto/x509 always writes the version.
const (
	certificateAlgorithmField = 2
	certificateKeyField       = 6
	crlAlgorithmField         = 1
)

// CreateCertificate is [x509.CreateCertificate] with Ed448 and SHA-224 as well.
// The hash takes the place of template.SignatureAlgorithm: zero is SHA-256, or
// SHA-384 and SHA-512 for keys on P-384 and P-521. EdDSA ignores it.
func CreateCertificate(template, parent *x509.Certificate, pub crypto.PublicKey, key crypto.Signer, hash crypto.Hash) ([]byte, error) {
	algorithm, err := chooseForIssuer(parent, key, hash)
	if err != nil {
		return nil, err
	}
	draft := *template
	if _, isEd448 := pub.(ed448.PublicKey); !isEd448 && algorithm.native != 0 {
		draft.SignatureAlgorithm = algorithm.native
		return x509.CreateCertificate(rand.Reader, &draft, parent, pub, key)
	}

	publicKey, err := spki.Marshal(pub)
	if err != nil {
		return nil, err
	}
	if draft.IsCA && len(draft.SubjectKeyId) == 0 { // crypto/x509 would derive it from the draft key.
		draft.SubjectKeyId, err = spki.ID(pub)
		if err != nil {
			return nil, err
		}
	}
	der, err := draftCertificate(draft, *parent)
	if err != nil {
		return nil, err
	}
	return algorithm.signDraft(der, key, certificateAlgorithmField, publicKey)
}

// ExtensionsOf returns the extensions that crypto/x509 makes of a template. It signs a
// draft to get them, because crypto/x509 encodes extensions only as part of a certificate.
func ExtensionsOf(template *x509.Certificate) ([]pkix.Extension, error) {
	der, err := draftCertificate(*template, x509.Certificate{})
	if err != nil {
		return nil, err
	}
	draft, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, spki.Plain(err)
	}
	return draft.Extensions, nil
}

func draftCertificate(template, parent x509.Certificate) ([]byte, error) {
	template.SignatureAlgorithm = x509.PureEd25519
	parent.PublicKey = nil
	return x509.CreateCertificate(rand.Reader, &template, &parent, draftKey().Public(), draftKey())
}

// CreateRevocationList is [x509.CreateRevocationList] with the algorithms of
// [CreateCertificate]. It also serves an issuer that has no key usage extension
// or no subject key identifier, as older imported authorities do not.
func CreateRevocationList(template *x509.RevocationList, issuer *x509.Certificate, key crypto.Signer, hash crypto.Hash) ([]byte, error) {
	algorithm, err := chooseForIssuer(issuer, key, hash)
	if err != nil {
		return nil, err
	}
	draft := *template
	signer := *issuer
	restricted := issuer.KeyUsage != 0 || slices.ContainsFunc(issuer.Extensions, func(e pkix.Extension) bool { return e.Id.Equal(oid.KeyUsage) })
	if restricted && issuer.KeyUsage&x509.KeyUsageCRLSign == 0 {
		return nil, errors.New("the issuer's key usage lacks cRLSign, so clients would reject its CRL; have it issued again with cRLSign")
	}
	signer.KeyUsage = x509.KeyUsageCRLSign
	if len(signer.SubjectKeyId) == 0 { // RFC 5280 §5.2.1 wants an identifier in every CRL
		signer.SubjectKeyId, err = spki.ID(key.Public())
		if err != nil {
			return nil, err
		}
	}
	if algorithm.native != 0 {
		draft.SignatureAlgorithm = algorithm.native
		return x509.CreateRevocationList(rand.Reader, &draft, &signer, key)
	}

	draft.SignatureAlgorithm = x509.PureEd25519
	der, err := x509.CreateRevocationList(rand.Reader, &draft, &signer, draftKey())
	if err != nil {
		return nil, err
	}
	return algorithm.signDraft(der, key, crlAlgorithmField, nil)
}

func chooseForIssuer(issuer *x509.Certificate, key crypto.Signer, hash crypto.Hash) (Algorithm, error) {
	pub := key.Public()
	if issuer.PublicKey != nil && !spki.Equal(pub, issuer.PublicKey) {
		return Algorithm{}, errors.New("the signing key is not the key of the issuer's certificate")
	}
	algorithm, err := choose(pub, hash)
	if err == nil && algorithm.Weak() {
		return Algorithm{}, fmt.Errorf("%v is too weak for an authority to sign with; use SHA-256", hash)
	}
	return algorithm, err
}

// signDraft puts the real algorithm in a draft, and the real public key if one is given.
// It replaces the draft's signature with one by key.
func (a Algorithm) signDraft(der []byte, key crypto.Signer, algorithmField int, publicKey []byte) ([]byte, error) {
	var draft struct{ Fields []asn1.RawValue }
	if _, err := asn1.Unmarshal(der, &draft); err != nil {
		return nil, err
	}
	identifier, err := asn1.Marshal(a.identifier())
	if err != nil {
		return nil, err
	}
	draft.Fields[algorithmField] = asn1.RawValue{FullBytes: identifier}
	if publicKey != nil {
		draft.Fields[certificateKeyField] = asn1.RawValue{FullBytes: publicKey}
	}
	content, err := asn1.Marshal(draft.Fields)
	if err != nil {
		return nil, err
	}
	return a.sign(key, content)
}
