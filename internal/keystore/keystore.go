// Package keystore is the one way to an authority's private key, wherever that is kept.
//
// Each place that can keep a key is a [Store]: the authority's own Secret, in secret.go,
// and a PKCS#11 token, in package pkcs11. To add another, give it a field in
// v1.AuthorityKey, implement [Store] in a package of its own, and list it in package stores.
package keystore

import (
	"context"
	"crypto"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/source"
)

// A Store is one place where private keys are kept. It is safe for concurrent use.
type Store interface {
	// Describe reports whether a location is in this store, and if so describes it.
	Describe(location Location) (Description, bool)
	// Open returns a signer for a key whose location the store has described. credentials
	// has a value for each of the description's Credentials, in that order.
	//
	// Open and the signer must both give up when ctx ends. An error that only an edit can
	// cure is a [*plan.Problem]; any other is tried again. No error may hold a credential.
	Open(ctx context.Context, key Key, credentials [][]byte) (crypto.Signer, error)
}

// A Description is what the rest of Certwright needs to know of a location.
type Description struct {
	// Field is the path of the location in an authority's spec, for messages.
	Field string
	// Credentials are the Secrets in the authority's namespace that the store needs.
	Credentials []Credential
	// Privileged is set if the store acts with the operator's own access, so that only the
	// authorities in --cluster-authority-namespaces may use it.
	Privileged bool
	// NewKey tells a person how to supply another key. It is empty if Certwright generates them.
	NewKey string
}

// A Credential is one value of a Secret, with the path of the field that names it.
type Credential struct {
	Field string
	v1.SecretKeyReference
}

// A Key is one private key of an authority.
type Key struct {
	Location Location
	// InSecret is the key itself if the authority's Secret holds it, and otherwise nil.
	InSecret crypto.Signer
}

// Stores are all the stores that a process can use.
type Stores []Store

// Describe describes a location, whichever store it is in.
func (s Stores) Describe(location Location) Description {
	_, description := s.find(location)
	return description
}

func (s Stores) find(location Location) (Store, Description) {
	for _, store := range s {
		if description, found := store.Describe(location); found {
			return store, description
		}
	}
	panic("a field of v1.AuthorityKey has no store in package stores")
}

// An Opener opens the keys of any authority.
type Opener struct {
	Stores
	// Sources reads credentials.
	Sources source.Reader
	// Privileged reports whether a namespace is among --cluster-authority-namespaces.
	Privileged func(namespace string) bool
}

// Open returns a signer for a key of an authority in some namespace. The signer gives up
// when ctx ends. The error is a [*plan.Problem].
//
// The namespace is checked here, and not where the spec is read, because a location may
// also come from a Secret's state, which a tenant can write.
func (o Opener) Open(ctx context.Context, namespace string, key Key) (crypto.Signer, error) {
	store, description := o.find(key.Location)
	if description.Privileged && !o.Privileged(namespace) {
		return nil, plan.Unprivileged(description.Field, namespace)
	}
	var credentials [][]byte
	for _, c := range description.Credentials {
		value, err := source.In(o.Sources, namespace).Value(c.Field, source.KindSecret, c.Name, c.Key)
		if err != nil {
			return nil, err
		}
		credentials = append(credentials, source.TrimNewline(value))
	}
	signer, err := store.Open(ctx, key, credentials)
	if err != nil && !plan.IsProblem(err) {
		return nil, plan.Problemf(v1.ReasonKeyUnavailable, "%s: %v", description.Field, err).WithRetry()
	}
	return signer, err
}
