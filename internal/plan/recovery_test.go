package plan_test

import (
	"bytes"
	"fmt"
	"reflect"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/cert"
)

type edit = func(*corev1.Secret)

func set(key, value string) edit { return func(s *corev1.Secret) { s.Data[key] = []byte(value) } }

func drop(key string) edit { return func(s *corev1.Secret) { delete(s.Data, key) } }

func both(edits ...edit) edit {
	return func(s *corev1.Secret) {
		for _, e := range edits {
			e(s)
		}
	}
}

func annotate(key, value string) edit {
	return func(s *corev1.Secret) { metav1.SetMetaDataAnnotation(&s.ObjectMeta, key, value) }
}

func TestDeletedSecretOfEverySource(t *testing.T) {
	for source, setUp := range sources {
		t.Run(source, func(t *testing.T) {
			c := newCluster(t)
			a := c.authority("ca", nil)
			web := c.request("web", a)
			setUp(c, a)
			c.expect(web, v1.ReasonIssued)
			backup, id := c.secret(a), a.Status.KeyID

			delete(c.secrets, secretOf(a))
			if source == "import" {
				c.expect(a, v1.ReasonIssued)
				equal(c, "the key that was imported again", a.Status.KeyID, id)
				delete(c.secrets, secretOf(a))
				c.useImport(a, c.outsideRoot("other"))
			}
			c.untouched(web, v1.ReasonIssuerNotReady)
			c.pass(day)
			c.untouched(a, v1.ReasonKeyLost, id, "backup", v1.RotateAnnotation)
			c.check(c.secret(a) == nil, "a Secret was made")

			c.secrets[secretOf(a)] = backup
			c.expect(web, v1.ReasonIssued)
			equal(c, "the restored key", a.Status.KeyID, id)

			delete(c.secrets, secretOf(a))
			setRotate(a, "anew")
			c.reconcile(a, statusNotWritten)
			c.settle()
			if source == "external" {
				c.countersign(a, c.outsideRoot("offline"), 300*day)
			}
			c.expect(a, v1.ReasonIssued)
			equal(c, "the key's being the same", a.Status.KeyID == id, source == "token")
			equal(c, "the rotation", phase(a.Status.Rotation), "")
			c.sound(web)
			c.check(cert.IssuedBy(c.certificate(web), c.certificate(a)), "the request did not follow")
		})
	}
}

func TestSwappedKeyOfEverySource(t *testing.T) {
	for source, reason := range map[string]string{"import": v1.ReasonIssued, "token": v1.ReasonIssued, "external": v1.ReasonKeyLost} {
		t.Run(source, func(t *testing.T) {
			c, foreignKey := newCluster(t), keyPEM(newKey())
			a := c.authority("ca", nil)
			web := c.request("web", a)
			sources[source](c, a)
			c.settle()
			id, old := a.Status.KeyID, c.filesOf(web)
			c.edit(a, set(privateKeyKey, foreignKey))
			c.expect(a, reason)
			equal(c, "the key", a.Status.KeyID, id)
			if source == "external" {
				setRotate(a, "1")
				c.expect(a, v1.ReasonInvalidImport, "status.csr")
				c.countersign(a, c.outsideRoot("newer"), 90*day)
			}
			c.expect(web, v1.ReasonIssued)
			c.sound(web)
			c.check(old.verify(c.filesOf(web).roots, c.now) == nil, "what the old key signed is no longer trusted")
			c.check(c.holds(a, foreignKey) && c.data(a, privateKeyKey) != foreignKey, "the foreign key was not kept under another name")
		})
	}
}

func TestEditThatLosesTheKey(t *testing.T) {
	other := newCluster(t).outsideRoot("other")
	foreignKey := keyPEM(other.key)
	swapPair := both(set(privateKeyKey, foreignKey), set(certificateKey, other.pem()))
	for name, test := range map[string]struct {
		edit edit
		// kept must outlive the recovery. Only a status can tell if needsStatus.
		kept        string
		needsStatus bool
	}{
		"key removed":                 {edit: drop(privateKeyKey)},
		"key garbled":                 {edit: set(privateKeyKey, "garbage"), kept: "garbage"},
		"key swapped":                 {edit: set(privateKeyKey, foreignKey), kept: foreignKey},
		"pair swapped":                {edit: swapPair, kept: foreignKey},
		"pair swapped and state gone": {edit: both(swapPair, drop(stateKey)), kept: foreignKey, needsStatus: true},
		"key and state gone":          {edit: both(drop(privateKeyKey), drop(stateKey))},
		"only a key left":             {edit: both(set(privateKeyKey, foreignKey), drop(certificateKey), drop(stateKey)), kept: foreignKey},
		"only garbage left":           {edit: both(drop(privateKeyKey), set(certificateKey, "?"), set(stateKey, "?"))},
	} {
		for _, restored := range []bool{false, true} {
			if restored && test.needsStatus {
				continue
			}
			t.Run(fmt.Sprintf("%s/restored=%t", name, restored), func(t *testing.T) {
				c := newCluster(t)
				a := c.authority("ca", nil)
				web := c.request("web", a)
				setRotate(a, "old")
				c.settle()
				c.edit(a, test.edit)
				if restored {
					c.restore()
				}
				c.untouched(a, v1.ReasonKeyLost)
				c.expect(web, v1.ReasonIssuerNotReady)

				setRotate(a, "new")
				c.expect(a, v1.ReasonIssued)
				c.check(test.kept == "" || c.holds(a, test.kept), "what was in tls.key is gone")
				c.pass(propagation)
				c.sound(a, web)
				c.check(plan.KeyID(other.key.Public()) != a.Status.KeyID, "the foreign key signs")
			})
		}
	}
}

func TestEditThatIsRepaired(t *testing.T) {
	for name, e := range map[string]edit{
		"tls.crt garbled":  set(certificateKey, "garbage"),
		"ca.crt garbled":   set(bundleKey, "garbage"),
		"ca.crt widened":   set(bundleKey, newCluster(t).outsideRoot("other").pem()),
		"state garbled":    set(stateKey, `{"active":`),
		"state gone":       drop(stateKey),
		"label gone":       func(s *corev1.Secret) { s.Labels = nil },
		"annotations gone": func(s *corev1.Secret) { s.Annotations = nil },
		"unwritable time": func(s *corev1.Secret) {
			s.Data[stateKey] = bytes.Replace(s.Data[stateKey], []byte(`.25Z"`), []byte(`+24:00"`), 1)
		},
	} {
		for source, setUp := range sources {
			t.Run(name+"/"+source, func(t *testing.T) {
				c := newCluster(t)
				a := c.authority("ca", nil)
				web := c.request("web", a)
				setUp(c, a)
				c.settle()
				before, leaf := c.secret(a), c.secret(web)
				c.edit(a, e)
				c.expect(a, v1.ReasonIssued)
				for _, key := range []string{certificateKey, privateKeyKey, bundleKey} {
					equal(c, key, c.data(a, key), string(before.Data[key]))
				}
				// A mended file is a change to workloads, and so gets a new stamp.
				marks := func(s *corev1.Secret) metav1.ObjectMeta {
					s = s.DeepCopy()
					delete(s.Annotations, managed.ChangedAnnotation)
					return s.ObjectMeta
				}
				c.check(reflect.DeepEqual(marks(c.secret(a)), marks(before)), "the marks are %v", c.secret(a).ObjectMeta)
				c.check(c.secret(web) == leaf && a.Status.Rotation == nil, "the repair disturbed something")
			})
		}
	}
}

func TestNewerFormatIsLeftAlone(t *testing.T) {
	c := newCluster(t)
	a, k := c.authority("ca", nil), c.hmacKey("key")
	c.request("web", nil)
	c.settle()
	for _, o := range c.objects {
		c.edit(o, annotate(formatAnnotation, "2"))
		setRotate(o, "now")
		c.untouched(o, v1.ReasonSecretConflict, "upgrade")
	}
	c.check(a.Status.KeyID != "" && k.Status.KeyID != "", "a status forgot its key")
}

func TestOlderBackupIsALoss(t *testing.T) {
	c := newCluster(t)
	a, k := c.authority("ca", nil), c.hmacKey("key")
	for _, o := range []metav1.Object{a, k} {
		c.settle()
		backup := c.secret(o)
		setRotate(o, "1")
		c.pass(propagation)
		c.secrets[secretOf(o)] = backup
		c.untouched(o, v1.ReasonKeyLost)
	}
}

func TestDamagedNextKeyIsReplacedAndKept(t *testing.T) {
	c := newCluster(t)
	a := c.authority("ca", nil)
	c.settle()
	setRotate(a, "1")
	c.pass(propagation / 2)
	foreignKey := keyPEM(newKey())
	c.edit(a, set(idOf(certificatesInState(c.secret(a))[1])+keySuffix, foreignKey))
	c.pass(propagation / 2)
	equal(c, "the phase", phase(a.Status.Rotation), v1.Publishing)
	c.pass(propagation + overlap)
	c.sound(a)
	c.check(a.Status.Rotation == nil && c.holds(a, foreignKey), "it ends in %+v with %s", a.Status.Rotation, source.KeyList(c.secret(a).Data))
}

func TestLostStateKeepsEveryKeyAndRoot(t *testing.T) {
	for _, source := range []string{"generated", "external"} {
		c := newCluster(t)
		a := c.authority("ca", nil)
		sources[source](c, a)
		c.settle()
		setRotate(a, "1")
		c.settle()
		before := c.secret(a)
		c.edit(a, drop(stateKey))
		c.expect(a, v1.ReasonIssued)
		for name, value := range before.Data {
			c.check(name == stateKey || c.holds(a, string(value)), "%s: %s is gone", source, name)
		}
		equal(c, "repairs", c.count(a, plan.EventRepaired), 1)
	}
}

func TestLostPendingKey(t *testing.T) {
	c := newCluster(t)
	a := c.authority("ca", nil)
	a.Spec.External = &v1.External{}
	c.settle()
	c.edit(a, set(pendingKey, "garbage"))
	c.untouched(a, v1.ReasonKeyLost)
	c.restore()
	c.untouched(a, v1.ReasonKeyLost)
	setRotate(a, "1")
	c.expect(a, v1.ReasonAwaitingCertificate)
	c.check(c.holds(a, "garbage"), "what was in pending.key is gone")
}
