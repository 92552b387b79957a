package laws

import (
	"bytes"
	"context"
	"crypto"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ocsp"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/controlplane"
	"certwright.io/certwright/test/rig/openssltest"
)

// A realCluster is some namespaces of an API server, with an operator confined to them.
type realCluster struct {
	t          *testing.T
	plane      *controlplane.ControlPlane
	client     client.Client
	namespaces []string
	judge      *judge
	// operator is nil while it is stopped.
	operator *controlplane.Operator
	// seen is the cluster as the judge last saw it.
	seen state
}

func (r *realCluster) ctx() context.Context { return r.t.Context() }

func (r *realCluster) current() *state { return &r.seen }

func (r *realCluster) now() time.Time { return time.Now() }

func (r *realCluster) putInToken(string, crypto.Signer) bool { return false }

// observe reads the cluster, and reports whether anything has changed. A Secret that
// has, other than by mine, was written by the operator.
func (r *realCluster) observe(mine name) bool {
	before, changed := r.seen, false
	r.seen = state{secrets: map[name]*corev1.Secret{}}
	add := func(o object) {
		if old := before.find(nameOf(o)); old == nil || old.GetResourceVersion() != o.GetResourceVersion() {
			changed = true
		}
		r.seen.objects = append(r.seen.objects, o)
	}
	// Statuses first, so that none is newer than its Secret.
	for _, namespace := range r.namespaces {
		authorities, requests, keys := &v1.CertificateAuthorityList{}, &v1.CertificateRequestList{}, &v1.HMACKeyList{}
		for _, list := range []client.ObjectList{authorities, requests, keys} {
			must(0, r.client.List(r.ctx(), list, client.InNamespace(namespace)))
		}
		for i := range authorities.Items {
			add(&authorities.Items[i])
		}
		for i := range requests.Items {
			add(&requests.Items[i])
		}
		for i := range keys.Items {
			add(&keys.Items[i])
		}
	}
	for _, namespace := range r.namespaces {
		var secrets corev1.SecretList
		must(0, r.client.List(r.ctx(), &secrets, client.InNamespace(namespace)))
		for i := range secrets.Items {
			s := &secrets.Items[i]
			if old := before.secrets[nameOf(s)]; old != nil && old.ResourceVersion == s.ResourceVersion {
				s = old
			}
			r.seen.secrets[nameOf(s)] = s
		}
	}
	for _, o := range r.seen.objects {
		if old, s := before.secret(o), r.seen.secret(o); s != old && secretOf(o) != mine && r.seen.owns(o) {
			changed = true
			r.judge.learn(o, r.judge.read(old), r.judge.read(s))
			r.judge.remember(orSelf(before.find(nameOf(o)), o), old, s)
		}
	}
	return changed
}

func orSelf(earlier, o object) object {
	if earlier == nil {
		return o
	}
	return earlier
}

// change makes a person's write, and tries again if the operator's came first.
func (r *realCluster) change(mine name, write func() error) {
	r.observe(name{})
	err := write()
	for apierrors.IsConflict(err) || apierrors.IsAlreadyExists(err) {
		r.observe(name{})
		err = write()
	}
	must(0, client.IgnoreNotFound(err))
	if mine == (name{}) {
		r.observe(mine)
	}
}

func (r *realCluster) apply(o object) {
	r.change(name{}, func() error {
		o, old := withStatusOf(o, nil), r.seen.find(nameOf(o))
		if old == nil {
			return r.client.Create(r.ctx(), o)
		}
		o.SetResourceVersion(old.GetResourceVersion())
		return r.client.Update(r.ctx(), o)
	})
}

func (r *realCluster) remove(o object) {
	r.change(name{}, func() error { return r.client.Delete(r.ctx(), clone(o)) })
}

func (r *realCluster) setStatus(o object) {
	r.change(name{}, func() error { return r.client.Status().Update(r.ctx(), withStatusOf(r.seen.find(nameOf(o)), o)) })
}

func (r *realCluster) putSecret(s *corev1.Secret) {
	r.change(nameOf(s), func() error {
		put, old := s.DeepCopy(), r.seen.secrets[nameOf(s)]
		put.UID, put.ResourceVersion, put.ManagedFields = "", "", nil
		var err error
		if old != nil && !isImmutable(old) {
			put.ResourceVersion = old.ResourceVersion
			err = r.client.Update(r.ctx(), put)
		} else {
			must(0, client.IgnoreNotFound(r.client.Delete(r.ctx(), s.DeepCopy())))
			delete(r.seen.secrets, nameOf(s))
			err = r.client.Create(r.ctx(), put)
		}
		if err == nil {
			r.seen.secrets[nameOf(s)] = put
		}
		return err
	})
}

func (r *realCluster) removeSecret(n name) {
	r.change(n, func() error {
		delete(r.seen.secrets, n)
		return r.client.Delete(r.ctx(), &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: n.Namespace, Name: n.Name}})
	})
}

func (r *realCluster) stop() {
	if r.operator != nil {
		r.operator.Kill()
		r.operator = nil
	}
}

func (r *realCluster) start() {
	if r.operator == nil {
		options := controlplane.OperatorOptions{Revocation: true, Args: []string{"--watch-namespaces", strings.Join(r.namespaces, ",")}}
		r.operator = must(r.plane.StartOperator(r.ctx(), options))
	}
}

// pass ends once the time is up, the cluster has stood still for a moment, and the
// laws hold. They must within a minute.
func (r *realCluster) pass(d time.Duration) {
	const stillPolls = 4
	end, still := time.Now().Add(d), 0
	var last violation
	err := wait.PollUntilContextTimeout(r.ctx(), 100*time.Millisecond, d+time.Minute, true, func(context.Context) (bool, error) {
		still++
		if r.observe(name{}) {
			still = 0
		}
		if r.operator == nil || time.Now().Before(end) || still < stillPolls {
			return r.operator == nil && !time.Now().Before(end), nil
		}
		last = violationIn(func() {
			for _, o := range r.seen.objects {
				if fieldsOf(o).status.ObservedGeneration != o.GetGeneration() {
					breach("the operator has not seen %s", o.GetName())
				}
				r.judge.statusWritten(o)
			}
			r.judge.atRest()
		})
		return last == "", nil
	})
	if err != nil {
		breach("%v: %s", err, last)
	}
}

func (r *realCluster) openssl(args ...string) error {
	output, err := exec.CommandContext(r.ctx(), "openssl", args...).CombinedOutput()
	if err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	return nil
}

func (r *realCluster) verify(s *corev1.Secret) error {
	chain := openssltest.File(r.t, s.Data["tls.crt"])
	return r.openssl("verify", "-x509_strict", "-no-CApath", "-no-CAstore", "-CAfile", openssltest.File(r.t, s.Data["ca.crt"]), "-untrusted", chain, chain)
}

func (r *realCluster) reportsRevoked(c, issuer *certificate) error {
	crl, crlErr := r.fetch(http.MethodGet, c.CRLDistributionPoints[0], nil)
	answer, ocspErr := r.fetch(http.MethodPost, c.OCSPServer[0], must(ocsp.CreateRequest(c.Certificate, issuer.Certificate, nil)))
	if err := errors.Join(crlErr, ocspErr); err != nil {
		return err
	}
	file := func(kind string, der []byte) string { return openssltest.File(r.t, encode(kind, der)) }
	verdict := r.openssl("verify", "-crl_check", "-partial_chain", "-CAfile", file("CERTIFICATE", issuer.Raw), "-CRLfile", file("X509 CRL", crl), file("CERTIFICATE", c.Raw))
	if verdict == nil || !strings.Contains(verdict.Error(), "certificate revoked") {
		return errors.Join(errors.New("OpenSSL does not find it revoked"), verdict)
	}
	return checkAnswers(c, issuer, crl, answer, r.now())
}

// fetch takes the path of an address to the operator, wherever that now listens.
func (r *realCluster) fetch(method, address string, body []byte) ([]byte, error) {
	address = strings.Replace(address, "pki.test", r.operator.RevocationAddress, 1)
	response, err := http.DefaultClient.Do(must(http.NewRequestWithContext(r.ctx(), method, address, bytes.NewReader(body))))
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s: %s", address, response.Status)
	}
	return io.ReadAll(response.Body)
}
