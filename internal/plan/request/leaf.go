package request

import (
	"crypto"
	"crypto/x509"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/certrules"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/revocation"
)

// state is a request's state annotation, and so a stored format. The Secret's
// owner can forge it, which at most keeps or replaces that owner's own
// certificate: every new one is judged from the spec.
type state struct {
	// Fingerprint identifies the certificate that the other fields describe.
	Fingerprint string `json:"fingerprint"`
	// Issued is zero for a certificate that was found in the Secret.
	Issued time.Time `json:"issued,omitzero"`
	// Issuer is as in status.issuer, and Parent is its certificate's fingerprint.
	Issuer string `json:"issuer"`
	Parent string `json:"parent,omitempty"`
	// Above names the authorities over the issuer, the nearest first, in case it is deleted.
	Above    []string `json:"above,omitempty"`
	Encoding string   `json:"encoding,omitempty"`
	managed.Rotations
	UsedSerials []string `json:"usedSerials,omitempty"`
	// Compromised is how [leaf.retired] is stored.
	Compromised []string `json:"compromised,omitempty"`
	// Replaces starts the fingerprint that the status had when this was issued. It
	// tells a status that lags behind from a Secret that was restored.
	Replaces string `json:"replaces,omitempty"`
	// Superseded is set once a restore is seen to have brought back a replaced key.
	Superseded bool `json:"superseded,omitempty"`
	// BreaksTrust says that the certificate's root and its predecessor's did not trust each other.
	BreaksTrust bool `json:"parts,omitempty"`
	// Next and Former are for a self-signed certificate that is injected.
	Next   *successor    `json:"next,omitempty"`
	Former []predecessor `json:"former,omitempty"`
	outputNames
}

// A leaf is what a request's Secret holds. It is passed and returned by value.
type leaf struct {
	state
	// inputs is the digest of what it was issued from.
	inputs string
	// Each is nil if it is missing or damaged. If they are not the pair that was
	// issued, the key is not to be relied on, since it may be anybody's.
	certificate *x509.Certificate
	key         crypto.Signer
	// keyPEM is the content of tls.key, whatever that is.
	keyPEM []byte

	// origin has the authorities that answer for the certificate.
	origin signing.Origin
	// retired has the keys that were revoked as compromised. A request remembers no others.
	retired managed.RetiredKeys
	// unrecorded is set for a certificate that the state does not describe.
	unrecorded bool
	// hadNext is set if the stored state described a successor.
	hadNext bool
	// issued is set if this decision issued it.
	issued bool
	// revoked is set while its serial is on its issuer's list.
	revoked *revocation.Entry
	// renewal is status.renewalTime.
	renewal time.Time
}

func claim(in input, stored *corev1.Secret) (*managed.Draft, error) {
	request := in.request
	// A Secret that bears our name needs no other proof, and parsing is slow.
	var found *x509.Certificate
	if stored != nil && stored.Annotations[managed.OwnerAnnotation] != managed.Owner(v1.KindCertificateRequest, request.Name) {
		found, _ = cert.Parse(stored.Data[managed.CertificateKey])
	}
	recognised := found != nil && request.Status.SecretName == in.secretName && request.Status.Fingerprint == cert.Fingerprint(found)
	secret, err := managed.Claim(v1.KindCertificateRequest, request, in.secretName, stored, recognised)
	if err != nil {
		return nil, err
	}
	// A self-signed certificate of version 1 may be a root or a leaf, and only the spec can say.
	isCA := found != nil && (found.IsCA || certrules.IsCA(found) && !request.Spec.SelfSigned)
	holdsCA := isCA || secret.Data[managed.KeyringKey] != nil
	if secret.Adopting && holdsCA {
		return nil, plan.Problemf(v1.ReasonSecretConflict, "spec.secretName: Secret %q holds a CA, whose key a request would overwrite; adopt it with a CertificateAuthority", in.secretName)
	}
	return secret, nil
}

// fromStatus recovers what must outlive a deleted or stripped Secret.
func fromStatus(request *v1.CertificateRequest) leaf {
	s := &request.Status
	recovered := state{Issuer: s.Issuer, Above: s.IssuersAbove, Rotations: managed.RotationsIn(&s.Status), UsedSerials: s.UsedSerials}
	if s.Serial == "" {
		recovered.Issuer = hierarchy.IssuerText(request.Namespace, request.Spec.IssuerRef)
		recovered.Rotations = recovered.With(recovered.InForce(request))
	}
	return leaf{state: recovered, retired: managed.RetiredKeys{}.WithStolen(s.CompromisedKeys...)}
}

func load(request *v1.CertificateRequest, secret *managed.Draft) leaf {
	held := fromStatus(request)
	held.inputs = secret.Annotations[managed.InputsAnnotation]
	held.keyPEM = secret.Data[managed.PrivateKeyKey]
	if secret.IsNew() {
		return held
	}
	stored, ok := managed.LoadState[state](secret)
	// A former owner's names count too, or its files would stay behind with an old key.
	held.outputNames = stored.outputNames
	if ok && !secret.Adopting {
		held.state = stored
		if request.Status.Serial != "" {
			held.Rotations = stored.CatchUp(&request.Status.Status)
			held.Superseded = stored.Superseded || held.Rotate != stored.Rotate
		}
		held.UsedSerials = managed.Union(stored.UsedSerials, request.Status.UsedSerials)
		held.retired = held.retired.WithStolen(stored.Compromised...)
	}
	held = loadInjected(held, secret.Data)
	if key, err := keys.ParsePrivate(held.keyPEM, nil); err == nil {
		held.key = key
	}
	c, err := cert.Parse(secret.Data[managed.CertificateKey])
	if err != nil {
		return held
	}
	otherKey := held.key != nil && !keys.Equal(held.key.Public(), c.PublicKey)
	otherCertificate := held.Fingerprint != "" && held.Fingerprint != cert.Fingerprint(c)
	if otherKey || otherCertificate {
		held.key = nil
		return held
	}
	held.certificate = c
	held.unrecorded = held.Fingerprint == ""
	held.Superseded = held.Superseded || held.hasReplacedKey(&request.Status)
	return held
}

// replacesLength is enough of a fingerprint to tell two certificates apart.
const replacesLength = 16

// hasReplacedKey reports whether the status has seen another key follow the leaf's.
func (l leaf) hasReplacedKey(status *v1.CertificateRequestStatus) bool {
	if l.key == nil || status.Fingerprint == l.Fingerprint {
		return false
	}
	statusLags := l.Replaces != "" && strings.HasPrefix(status.Fingerprint, l.Replaces)
	shown, err := cert.Parse([]byte(status.Certificate))
	return err == nil && !statusLags && !l.certificate.NotBefore.After(shown.NotBefore) && !keys.Equal(shown.PublicKey, l.certificate.PublicKey)
}

// save writes the key, and what follows from the leaf alone.
func (l leaf) save(secret *managed.Draft) {
	if l.inputs != "" {
		secret.SetInputs(l.inputs)
	}
	if l.keyPEM != nil {
		secret.Data[managed.PrivateKeyKey] = l.keyPEM
	} else if l.issued {
		delete(secret.Data, managed.PrivateKeyKey)
	}
	l.saveNext(secret)
	if l.key != nil {
		secret.SetType(corev1.SecretTypeTLS)
	} else {
		secret.SetType(corev1.SecretTypeOpaque)
	}
}
