package plan

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"encoding/hex"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

// MaxMessage keeps a status small however long the values that it quotes.
const MaxMessage = 2048

// Conditions follows kstatus, which takes Reconciling for "in progress" and
// Stalled for "failed". A rotation is neither: it may take a month, and the
// Secret is good throughout.
func (o Outcome) Conditions() []metav1.Condition {
	holding, reason, message := v1.ConditionReady, v1.ReasonIssued, o.Summary
	if p := o.Problem; p != nil {
		holding, reason, message = v1.ConditionReconciling, p.Reason, p.Message
		if p.Stalled() {
			holding = v1.ConditionStalled
		}
	}
	var all []metav1.Condition
	for _, kind := range []string{v1.ConditionReady, v1.ConditionReconciling, v1.ConditionStalled} {
		c := metav1.Condition{Type: kind, Status: metav1.ConditionFalse, Reason: reason}
		if kind == holding {
			c.Status = metav1.ConditionTrue
		}
		if kind == holding || kind == v1.ConditionReady {
			c.Message = dependants.Shorten(message, MaxMessage)
		}
		all = append(all, c)
	}
	return all
}

// Ready returns the Ready condition, which is zero before the first status.
func Ready(status *v1.Status) metav1.Condition {
	if c := meta.FindStatusCondition(status.Conditions, v1.ConditionReady); c != nil {
		return *c
	}
	return metav1.Condition{}
}

// CertificateStatus describes a certificate. A zero renewal is never.
func CertificateStatus(c *x509.Certificate, issuer string, renewal time.Time) v1.CertificateStatus {
	return v1.CertificateStatus{
		Issuer:      issuer,
		Serial:      cert.FormatSerial(c.SerialNumber),
		Fingerprint: cert.Fingerprint(c),
		NotBefore:   StatusTime(c.NotBefore),
		NotAfter:    StatusTime(c.NotAfter),
		RenewalTime: StatusTime(renewal),
		Certificate: string(cert.PEM(c)),
	}
}

// StatusTime rounds as the API server does, so that an unchanged status compares
// equal to the stored one. It returns nil for the zero time.
func StatusTime(t time.Time) *metav1.Time {
	if t.IsZero() {
		return nil
	}
	return new(metav1.NewTime(t.Truncate(time.Second)))
}

// Timestamp writes a time as messages have it.
func Timestamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// Later returns the later of two times.
func Later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// KeyID identifies a key as status.keyID does. It is empty for a key of an
// unknown kind.
func KeyID(public crypto.PublicKey) string {
	id, _ := keys.ID(public)
	return hex.EncodeToString(id)
}

// SignerKeys identifies the key that signed each certificate of a chain, but for a root. The
// chain need not be complete, and is taken to end at its first nil.
func SignerKeys(chain ...*x509.Certificate) []string {
	var ids []string
	for i, c := range chain {
		switch {
		case c == nil:
			return ids
		case i+1 < len(chain):
			ids = append(ids, KeyID(chain[i+1].PublicKey))
		case len(c.AuthorityKeyId) > 0 && !bytes.Equal(c.AuthorityKeyId, c.SubjectKeyId):
			ids = append(ids, hex.EncodeToString(c.AuthorityKeyId))
		}
	}
	return ids
}
