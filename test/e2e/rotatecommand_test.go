package e2e

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"
	"github.com/onsi/gomega/gexec"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/clientcmd"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/openssltest"
)

func startRotateAs(kubeconfig string, args ...string) *gexec.Session {
	GinkgoHelper()
	args = append([]string{"rotate", "--kubeconfig", kubeconfig}, args...)
	run, err := gexec.Start(exec.Command(filepath.Join(plane.Root, "bin", "certwright"), args...), GinkgoWriter, GinkgoWriter)
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(func() { run.Kill() })
	return run
}

// allowRotation lets a user, named for the namespace, rotate its authorities and
// read nothing else. It returns the user's kubeconfig.
func allowRotation(ns clustertest.Namespace) string {
	GinkgoHelper()
	ns.Apply(fmt.Sprintf(`
{apiVersion: rbac.authorization.k8s.io/v1, kind: Role, metadata: {name: rotate},
 rules: [{apiGroups: [certwright.io], resources: [certificateauthorities], verbs: [get, list, patch]}]}
---
{apiVersion: rbac.authorization.k8s.io/v1, kind: RoleBinding, metadata: {name: rotate},
 roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: rotate}, subjects: [{kind: User, name: %s}]}`, ns.Name))
	Eventually(plane.Kubectl).WithArguments("", "auth", "can-i", "patch", "certificateauthorities.certwright.io", "-n", ns.Name, "--as", ns.Name).Should(HavePrefix("yes"))
	kubeconfig, err := plane.UserKubeconfig(ns.Name)
	Expect(err).NotTo(HaveOccurred())
	return kubeconfig
}

// privateKeyIDs identifies the keys in an authority's Secret, without its state.
func privateKeyIDs(secret *corev1.Secret) []string {
	GinkgoHelper()
	var ids []string
	for name, data := range secret.Data {
		if strings.HasSuffix(name, ".key") {
			key, err := keys.ParsePrivate(data, nil)
			Expect(err).NotTo(HaveOccurred())
			ids = append(ids, plan.KeyID(key.Public()))
		}
	}
	return ids
}

var _ = Describe("certwright rotate", func() {
	const (
		noWaits  = "rotation: {propagation: 0s, overlap: 0s}"
		open     = `revocation: {}, policy: [{namespaceSelector: {}, dnsNames: ["*.test"]}]`
		fromRoot = "issuerRef: {name: root}"
		leaf     = fromRoot + ", dnsNames: [web.test]"
	)
	var (
		ns   clustertest.Namespace
		root clustertest.Handle[*v1.CertificateAuthority]
	)
	BeforeEach(func() {
		ns = cluster.NewNamespace()
		root = ns.Authority("root")
	})
	start := func(name string, flags ...string) *gexec.Session {
		GinkgoHelper()
		return startRotateAs(plane.Kubeconfig, append(flags, ns.Key(name).String())...)
	}
	// ends waits for an exit code, and returns standard output and then standard error.
	ends := func(run *gexec.Session, code int) string {
		GinkgoHelper()
		Expect(run.Wait()).To(gexec.Exit(code))
		return strings.ReplaceAll(string(run.Out.Contents())+string(run.Err.Contents()), ns.Name, "ns")
	}
	// says matches text in which … is anything.
	says := func(text string) OmegaMatcher {
		return MatchRegexp("(?s)" + strings.ReplaceAll(regexp.QuoteMeta(text), "…", ".*"))
	}
	pauseOperator := func() {
		Expect(operator.Stop()).To(Succeed())
		DeferCleanup(startOperator)
	}
	freeze := func(name string) {
		ns.Request(name).Apply(leaf).Ready()
		ns.EditSecret(name, func(s *corev1.Secret) { s.Immutable = new(true) })
		DeferCleanup(ns.Request(name).Delete)
	}
	importFrom := func(source string) clustertest.Handle[*v1.CertificateAuthority] {
		ns.Authority(source).Ready()
		data := ns.Secret(source).Data
		ns.PutSecret("source", map[string][]byte{"tls.crt": data["tls.crt"], "tls.key": data["tls.key"], "ca.crt": data["ca.crt"]})
		imported := ns.Authority("imported").Apply("import: {secretName: source}")
		imported.Ready()
		return imported
	}
	// startExternal makes "root" an intermediate of a CA outside the cluster. It returns
	// the function that signs its next CSR.
	startExternal := func(spec string) func() {
		t := GinkgoTB()
		key := openssltest.File(t, openssltest.Run(t, "genpkey", "-algorithm", "EC", "-pkeyopt", "ec_paramgen_curve:P-256"))
		outside := openssltest.Run(t, "req", "-x509", "-new", "-key", key, "-subj", "/CN=outside", "-days", "900", "-addext", "keyUsage=critical,keyCertSign,cRLSign")
		sign := func() {
			Eventually(root.Get).ShouldNot(HaveField("Status.CSR", ""))
			signed := openssltest.Run(t, "x509", "-req", "-in", openssltest.File(t, root.Get().Status.CSR), "-CA", openssltest.File(t, outside), "-CAkey", key, "-days", "800",
				"-extfile", openssltest.File(t, "basicConstraints=critical,CA:TRUE\nkeyUsage=critical,keyCertSign,cRLSign\n"))
			root.Apply(fmt.Sprintf("%s, external: {chain: %q}", spec, signed+outside)).Ready()
		}
		root.Apply(spec + ", external: {}")
		sign()
		return sign
	}
	// startPublishing leaves the root with an active, a next and a retiring key.
	startPublishing := func() []string {
		root.Apply("rotation: {propagation: 0s}").Ready()
		root.Rotate("1")
		Eventually(root.Get).Should(clustertest.InPhase(v1.Retiring))
		root.Apply("").Ready()
		root.Rotate("2")
		Eventually(root.Get).Should(HaveField("Status.TrustedRoots", HaveLen(3)))
		ids := privateKeyIDs(ns.Secret("root"))
		Expect(ids).To(HaveLen(3))
		return ids
	}
	// retireOne gives an intermediate an active and a retiring key, and returns their entries.
	retireOne := func(ca clustertest.Handle[*v1.CertificateAuthority]) []v1.RevokeEntry {
		first := ca.Ready().Status.Serial
		ca.Rotate("1")
		Eventually(ca.Get).ShouldNot(HaveField("Status.Serial", first))
		return []v1.RevokeEntry{{Serial: first, Reason: "cACompromise"}, {Serial: ca.Get().Status.Serial, Reason: "cACompromise"}}
	}
	publishHMAC := func() (clustertest.Handle[*v1.HMACKey], []string) {
		key := ns.HMACKey("webhooks").Apply("")
		key.Ready()
		key.Rotate("1")
		Eventually(key.Get).Should(HaveField("Status.Rotation", Not(BeNil())))
		set, err := keyset.Parse(ns.Secret("webhooks").Data[keyset.SetFile])
		Expect(set, err).To(HaveLen(2))
		return key, []string{set[0].ID, set[1].ID}
	}

	Describe("routinely", func() {
		It("sets a new value each time, and nothing else", func() {
			ns.Apply("kind: CertificateAuthority\nmetadata: {name: root, annotations: {team: pki}}\nspec: {rotation: {overlap: 9d}}")
			before := root.Ready()
			var values []string
			for range 2 {
				Expect(ends(start("root"), 0)).To(says("Publishing…(24h…Reissuing…Retiring…(9d)"))
				value := root.Get().Annotations[v1.RotateAnnotation]
				Expect(values).NotTo(ContainElement(value))
				values = append(values, value)
				Eventually(root.Get).Should(HaveField("Status.ObservedRotate", value))
			}
			Expect(root.Get()).To(And(HaveField("Generation", before.Generation), HaveField("Annotations", HaveKeyWithValue("team", "pki"))))
		})

		It("finds the object by namespace and kind", func() {
			root.Apply("").Ready()
			key := ns.HMACKey("root").Apply("secretName: other")
			key.Ready()
			Expect(ends(start("root"), 2)).To(says("--kind CertificateAuthority or HMACKey"))
			Expect(ends(startRotateAs(plane.Kubeconfig, "root", "-n", ns.Name, "--kind", "CWHK"), 0)).To(says("Rotating HMACKey ns/root…(10m)"))
			Expect(key.Get().Annotations).To(HaveKey(v1.RotateAnnotation))
			Expect(root.Get().Annotations).To(BeEmpty())

			config, err := clientcmd.LoadFromFile(plane.Kubeconfig)
			Expect(err).NotTo(HaveOccurred())
			config.Contexts[config.CurrentContext].Namespace = ns.Name
			kubeconfig := filepath.Join(GinkgoT().TempDir(), "kubeconfig")
			Expect(clientcmd.WriteToFile(*config, kubeconfig)).To(Succeed())
			Expect(ends(startRotateAs(kubeconfig, "root", "--kind", "certificateauthority"), 0)).To(says("Rotating CertificateAuthority ns/root"))
		})

		It("says what is wrong with its input", func() {
			for args, message := range map[string]string{
				"a/b":                       "is not [NAMESPACE/]NAME",
				"absent":                    "there is no CertificateAuthority or CertificateRequest or HMACKey ns/absent",
				"root --kind pod":           `--kind: "pod" is not a kind`,
				"root -n other":             "--namespace: …give only one",
				"root --timeout 1m":         "--timeout: it limits only --wait",
				"root --wait --timeout 1.5": "--timeout: ",
				"root --wait --dry-run":     "--wait: a dry run",
			} {
				words := strings.Fields(args)
				Expect(ends(start(words[0], words[1:]...), 2)).To(says(message))
			}
		})

		It("refuses a key that is imported, in a token, or lost", func() {
			root.Apply("")
			imported := importFrom("root")
			Expect(ends(start("imported"), 1)).To(says("nothing was changed…Secret source"))
			token := ns.Authority("token").Apply(`privateKey: {pkcs11: {uri: "pkcs11:object=root", pinSecretRef: {name: pin, key: pin}}}`)
			Expect(ends(start("token"), 1)).To(says("nothing was changed…spec.privateKey.pkcs11.uri"))
			ns.Remove(&corev1.Secret{}, "root")
			root.Reports(v1.ReasonKeyLost)
			Expect(ends(start("root"), 1)).To(says("restore Secret ns/root…kubectl annotate -n ns cwca root certwright.io/rotate="))
			Expect([]*v1.CertificateAuthority{imported.Get(), token.Get(), root.Get()}).To(HaveEach(HaveField("Annotations", BeEmpty())))
		})

		It("refuses an object that has no key yet", func() {
			root.Apply("requireExistingKey: true").Reports(v1.ReasonSourceNotFound)
			Expect(ends(start("root"), 1)).To(says("nothing was changed…has no key yet"))
		})

		It("replaces only the certificate of a requester's own key", func() {
			root.Apply("")
			device := ns.Request("device").Apply(fmt.Sprintf("%s, publicKey: %q", leaf, newPublicKey()))
			before := device.Ready().Status.Serial
			Expect(ends(start("device", "--wait"), 0)).To(says("Only the certificate is replaced…spec.publicKey"))
			Expect(device.Get().Status.Serial).NotTo(Equal(before))
		})
	})

	Describe("--dry-run", func() {
		It("lists who is concerned at every depth, and writes nothing", func() {
			root.Apply("trust: {configMapName: roots}")
			ns.Authority("services").Apply(fromRoot)
			ns.Request("web").Apply("issuerRef: {name: services}, dnsNames: [web.test]").Ready()
			ns.Authority("partner").Apply("additionalRoots: [{authorityRef: {name: services}}], trust: {secretName: partners}")
			ns.Request("api").Apply("issuerRef: {name: partner}, dnsNames: [api.test]").Ready()
			ns.Authority("stranger").Apply("additionalRoots: [{authorityRef: {name: partner}}]").Ready()
			ns.Request("bad").Apply(leaf + ", template: absent").Reports(v1.ReasonInvalidSpec)
			pauseOperator()
			blocked := root.Get()
			blocked.Status.Blocked = []v1.BlockedDependant{{Kind: "ConfigMap", Namespace: "shop", Name: "roots", Message: "one\n\x1b[2Jtwo"}}
			Expect(ns.Status().Update(context.Background(), blocked)).To(Succeed())

			Expect(ends(start("root", "--dry-run"), 0)).To(says(`
Would be reissued:
  CertificateAuthority ns/root
  CertificateAuthority ns/services
  CertificateRequest ns/web

Would only get the new root:
  ConfigMap roots in namespace ns, a trust copy of ns/root
  CertificateAuthority ns/partner, through ns/services
  Secret partners in namespace ns, a trust copy of ns/partner
  CertificateRequest ns/api, through ns/partner

Would break:
  CertificateRequest ns/bad: InvalidSpec: …
  ConfigMap shop/roots: one\n\x1b[2Jtwo

Pods that are not restarted must reload within the propagation (24h), or a longer one of an authority below it in its namespace.
`))
			services := ns.Authority("services").Get()
			Expect(ends(start("services", "--dry-run", "--compromised"), 0)).To(And(
				says(fmt.Sprintf("compromisedKeys:\n  - %q…- {serial: %q, reason: cACompromise}…ns/web", services.Status.KeyID, services.Status.Serial)),
				Not(says("new root:"))))
			Expect(root.Get().ResourceVersion).To(Equal(blocked.ResourceVersion))
			Expect(ns.Authority("services").Get().ResourceVersion).To(Equal(services.ResourceVersion))
		})

		It("says what becomes of each pod and bundle, and --wait warns of the same pod", func() {
			root.Apply("trust: {configMapName: roots}")
			ns.Request("web").Apply(leaf).Ready()
			const uses = "containers: [{name: c, image: none}], volumes: [{name: v, %s}]"
			secret, copied := fmt.Sprintf(uses, "secret: {secretName: web}"), fmt.Sprintf(uses, "configMap: {name: roots}")
			for name, strategy := range map[string]string{"rolls": "RollingUpdate", "manual": "OnDelete"} {
				ns.Apply(fmt.Sprintf(`{apiVersion: apps/v1, kind: DaemonSet, metadata: {name: %[1]s, labels: {certwright.io/restart: "true"}},
 spec: {updateStrategy: {type: %[2]s}, selector: {matchLabels: {app: %[1]s}}, template: {metadata: {labels: {app: %[1]s}}, spec: {%[3]s}}}}
---
{apiVersion: v1, kind: Pod, spec: {%[3]s}, metadata: {name: %[1]s, labels: {app: %[1]s},
 ownerReferences: [{apiVersion: apps/v1, kind: DaemonSet, name: %[1]s, uid: "1", controller: true}]}}`, name, strategy, secret))
			}
			ns.Apply(fmt.Sprintf(`{apiVersion: v1, kind: Pod, metadata: {name: reloads, annotations: {certwright.io/reloads: "true"}}, spec: {%[1]s}}
---
{apiVersion: v1, kind: Pod, metadata: {name: plain}, spec: {%[1]s}}
---
{apiVersion: admissionregistration.k8s.io/v1, kind: MutatingWebhookConfiguration, metadata: {name: %[2]s, annotations: {certwright.io/inject-ca-from: %[2]s/web}}}`, copied, ns.Name))

			Expect(ends(start("root", "--dry-run"), 0)).To(says(`
  MutatingWebhookConfiguration ns, injected from ns/web

Would be restarted:
  DaemonSet ns/rolls

Would be trusted to reload:
  Pod ns/reloads

Would break:
  DaemonSet ns/manual: it would hold the rotation until rotation.pods.timeout, since its updateStrategy is OnDelete…

Would break, unless they reload:
  Pod ns/plain: it uses ConfigMap roots; replace it in each phase or, if it rereads its files, annotate the pod with certwright.io/reloads=true
`))
			Expect(ends(start("web", "--dry-run"), 0)).To(And(says("DaemonSet ns/rolls"), Not(says("plain")), Not(says("injected"))))
			run := start("root", "--wait")
			Eventually(run.Err).Should(gbytes.Say("warning: may fail: Pod " + ns.Name + "/plain: it uses ConfigMap roots"))
			for _, name := range []string{"rolls", "manual"} {
				ns.Remove(&appsv1.DaemonSet{}, name)
				ns.Remove(&corev1.Pod{}, name)
			}
			root.Apply("trust: {configMapName: roots}, rotation: {propagation: 0s, overlap: 1s}")
			Expect(ends(run, 0)).To(says("warning: pods that were never confirmed, and that fail now unless they have reloaded"))

			By("naming it in an emergency too, and refusing one that would leave a certificate injected")
			Expect(ends(start("root", "--compromised"), 0)).To(says("warning: not restarted: Pod ns/plain"))
			ns.Request("web").Apply("selfSigned: true, dnsNames: [web.test]").Ready()
			Expect(ends(start("web", "--compromised"), 1)).To(says("nothing was changed…MutatingWebhookConfiguration ns…kubectl delete secret -n ns web"))
		})

		It("does not promise a new root to an external intermediate", func() {
			startExternal("revocation: {}, trust: {configMapName: roots}")
			ns.Authority("partner").Apply("additionalRoots: [{authorityRef: {name: root}}], revocation: {}, trust: {secretName: partners}").Ready()
			Expect(ends(start("root", "--dry-run"), 0)).To(And(Not(says("only get the new root")), says(`
Would get a new root, if the next certificate is under one:
  ConfigMap roots in namespace ns, a trust copy of ns/root
  CertificateAuthority ns/partner, through ns/root
  Secret partners in namespace ns, a trust copy of ns/partner

Would get the next key's CRL:
  ConfigMap roots in namespace ns, a trust copy of ns/root

…The next certificate may be under the present root.`)))
		})

		It("allows for a new root while an intermediate moves to another issuer", func() {
			root.Apply("")
			services := ns.Authority("services")
			services.Apply(fromRoot + ", trust: {configMapName: roots}").Ready()
			Expect(ends(start("services", "--dry-run"), 0)).NotTo(says("ConfigMap"))
			ns.Authority("other").Apply("").Ready()
			services.Apply("issuerRef: {name: other}, trust: {configMapName: roots}")
			Eventually(services.Get).Should(clustertest.InPhase(v1.Publishing))
			Expect(ends(start("services", "--dry-run"), 0)).To(says("if the next certificate is under one:\n  ConfigMap roots"))
		})

		It("lists the trust copies that get an intermediate's next CRL, and their workloads", func() {
			root.Apply("revocation: {}, trust: {configMapName: above}, extensions: {basicConstraints: {pathLen: 2}}")
			services := ns.Authority("services").Apply(fromRoot + ", revocation: {}, trust: {configMapName: crls}, extensions: {basicConstraints: {pathLen: 1}}, " + noWaits)
			ns.Authority("team").Apply("issuerRef: {name: services}, revocation: {}, trust: {secretName: team-crls}").Ready()
			ns.Authority("quiet").Apply("issuerRef: {name: services}, trust: {configMapName: no-crls}").Ready()
			const spec = "containers: [{name: c, image: none}], volumes: [{name: v, configMap: {name: %s}}]"
			for name, label := range map[string]string{"follows-crls": "crl", "ignores-crls": "true"} {
				ns.Apply(fmt.Sprintf(`{apiVersion: apps/v1, kind: DaemonSet, metadata: {name: %[1]s, labels: {certwright.io/restart: %[2]q}},
 spec: {selector: {matchLabels: {app: %[1]s}}, template: {metadata: {labels: {app: %[1]s}}, spec: {%[3]s}}}}
---
{apiVersion: v1, kind: Pod, spec: {%[3]s}, metadata: {name: %[1]s, labels: {app: %[1]s},
 ownerReferences: [{apiVersion: apps/v1, kind: DaemonSet, name: %[1]s, uid: "1", controller: true}]}}`, name, label, fmt.Sprintf(spec, "crls")))
			}
			for _, name := range []string{"above", "crls", "no-crls"} {
				ns.Apply(fmt.Sprintf("{apiVersion: v1, kind: Pod, metadata: {name: %s}, spec: {"+spec+"}}", name, name))
			}

			Expect(ends(start("services", "--dry-run"), 0)).To(And(Not(says("new root")), says(`
Would get the next key's CRL:
  ConfigMap crls in namespace ns, a trust copy of ns/services
  Secret team-crls in namespace ns, a trust copy of ns/team

Would be restarted:
  DaemonSet ns/follows-crls

Would break, unless they reload:
  Pod ns/crls: it uses ConfigMap crls; replace it in each phase or, if it rereads its files, annotate the pod with certwright.io/reloads=true

`)))

			By("comparing that with what the operator does")
			before := ns.Secret("team-crls").Data
			services.Rotate("1")
			Eventually(func() map[string][]byte { return ns.Secret("team-crls").Data }).Should(And(
				HaveKeyWithValue("ca.crl", Not(Equal(before["ca.crl"]))), HaveKeyWithValue("ca.crt", before["ca.crt"])))
		})

		It("does not name an authority that merely has no status yet", func() {
			root.Apply("").Ready()
			pauseOperator()
			ns.Authority("stranger").Apply("")
			ns.Authority("services").Apply(fromRoot)
			Expect(ends(start("root", "--dry-run"), 0)).To(And(says("Would break:\n  CertificateAuthority ns/services: Pending"), Not(says("stranger"))))
		})

		It("counts the pods of every page", func() {
			ns.Request("web").Apply("selfSigned: true, dnsNames: [web.test]").Ready()
			for i := range 501 {
				Expect(ns.Create(context.Background(), &corev1.Pod{
					ObjectMeta: metav1.ObjectMeta{Namespace: ns.Name, Name: fmt.Sprint("job-", i), OwnerReferences: []metav1.OwnerReference{
						{APIVersion: "batch/v1", Kind: "Job", Name: "job", UID: "1", Controller: new(true)},
					}},
					Spec: corev1.PodSpec{
						Containers: []corev1.Container{{Name: "c", Image: "none"}},
						Volumes:    []corev1.Volume{{Name: "v", VolumeSource: corev1.VolumeSource{Secret: &corev1.SecretVolumeSource{SecretName: "web"}}}},
					},
				})).To(Succeed())
			}
			DeferCleanup(func() error { return ns.DeleteAllOf(context.Background(), &corev1.Pod{}, client.InNamespace(ns.Name)) })
			Expect(ends(start("web", "--dry-run"), 0)).To(says("Pod ns/job-0: it is one of 501"))
		})

		It("names what the user may not list", func() {
			root.Apply("")
			ns.Authority("services").Apply(fromRoot).Ready()
			Expect(ends(startRotateAs(allowRotation(ns), ns.Key("root").String(), "--dry-run"), 0)).To(
				says("ns/services…Left out…every CertificateAuthority outside namespace ns\n  every CertificateRequest\n"))
		})
	})

	Describe("--wait", func() {
		It("follows each phase, through a time when it cannot read", func() {
			before := root.Apply("").Ready().Status.KeyID
			ns.Request("web").Apply(leaf).Ready()
			run := startRotateAs(allowRotation(ns), ns.Key("root").String(), "--wait")
			Eventually(run).Should(gbytes.Say("Publishing, 1 of 1 dependants moved, waiting for propagation until"))
			Expect(plane.Kubectl("", "delete", "rolebinding", "rotate", "-n", ns.Name)).Error().NotTo(HaveOccurred())
			Eventually(run.Err).Should(gbytes.Say("warning: still waiting"))
			allowRotation(ns)
			root.Apply("rotation: {propagation: 0s}")
			Eventually(run).Should(gbytes.Say("Z  Retiring"))
			root.Apply(noWaits)
			Expect(ends(run, 0)).To(HavePrefix("Rotating"))
			Expect(root.Get().Status).To(And(HaveField("Rotation", BeNil()), Not(HaveField("KeyID", before))))
		})

		It("waits for an external authority's certificate", func() {
			sign := startExternal(noWaits)
			run := start("root", "--wait")
			Eventually(run).Should(gbytes.Say("(?s)status.csr will need signing.*waiting for a certificate for status.csr"))
			sign()
			ends(run, 0)

			By("reporting its key stolen, and the pending one with it")
			root.Rotate("again")
			Eventually(root.Get).ShouldNot(HaveField("Status.CSR", ""))
			held, serial := privateKeyIDs(ns.Secret("root")), root.Get().Status.Serial
			Expect(ends(start("root", "--compromised"), 0)).To(says("Its own issuer, CN=outside, must revoke serial " + serial))
			Expect(root.Get().Spec.CompromisedKeys).To(And(HaveLen(2), ConsistOf(held)))
		})

		It("follows a value that replaced its own before the operator saw that", func() {
			before := root.Apply(noWaits).Ready().Status.KeyID
			var run *gexec.Session
			func() {
				Expect(operator.Stop()).To(Succeed())
				defer startOperator()
				run = start("root", "--wait")
				Eventually(run).Should(gbytes.Say("waiting for the operator"))
				root.Rotate("later")
			}()
			ends(run, 0)
			Expect(root.Get().Status.KeyID).NotTo(Equal(before))
		})

		It("fails if it ends with blocked dependants", func() {
			root.Apply(noWaits)
			freeze("frozen")
			Expect(ends(start("root", "--wait"), 1)).To(says("may still trust the old key…CertificateRequest ns/frozen: …immutable"))
		})

		It("fails at the timeout, on a stall, and on deletion", func() {
			root.Apply("").Ready()
			Expect(ends(start("root", "--wait", "--timeout", "1s"), 1)).To(says("--timeout: the rotation of CertificateAuthority ns/root is not over"))
			run := start("root", "--wait")
			Eventually(run).Should(gbytes.Say("Z  Publishing"))
			root.Apply("template: absent")
			Expect(ends(run, 1)).To(says("stalled, with reason InvalidSpec: spec.template"))

			key := ns.HMACKey("webhooks").Apply("rotation: {propagation: 0s}")
			key.Ready()
			run = start("webhooks", "--wait")
			Eventually(run).Should(gbytes.Say("Z  Retiring"))
			key.Apply("rotation: {propagation: 0s}, length: 64")
			Eventually(run.Err).Should(gbytes.Say("warning: spec.length"))
			key.Delete()
			Expect(ends(run, 1)).To(says("was deleted"))
		})
	})

	Describe("--compromised", func() {
		It("lists every key of a root, once, and prints what to commit", func() {
			held := startPublishing()
			pauseOperator()
			root.Apply("compromisedKeys: [earlier]")
			runs := []*gexec.Session{start("root", "--compromised"), start("root", "--compromised"), start("root", "--compromised")}
			Eventually(runs).Should(HaveEach(gexec.Exit(0)))
			listed := root.Get().Spec.CompromisedKeys
			Expect(listed).To(ConsistOf(append(held, "earlier")))

			root.Apply("compromisedKeys: []")
			ns.Apply("kind: CertificateAuthority\nmetadata: {name: root}\n" + strings.Split(ends(runs[0], 0), "\n\n")[1])
			Expect(root.Get().Spec.CompromisedKeys).To(Equal(listed))
		})

		It("lists every key of an HMACKey", func() {
			key, held := publishHMAC()
			ends(start("webhooks", "--compromised"), 0)
			Expect(key.Get().Spec.CompromisedKeys).To(HaveValue(ConsistOf(held)))
		})

		It("explains the limit of 256 keys", func() {
			root.Apply("compromisedKeys: [" + strings.Repeat("earlier,", 256) + "]").Ready()
			Expect(ends(start("root", "--compromised"), 2)).To(says("spec.compromisedKeys…256 is the most; remove the oldest"))
		})

		It("leaves alone the keys in another object's Secret", func() {
			root.Apply("").Ready()
			other := ns.Authority("other").Apply("secretName: root")
			other.Reports(v1.ReasonSecretConflict)
			Expect(ends(start("other", "--compromised"), 1)).To(says("has no key yet"))
			Expect(other.Get().Spec.CompromisedKeys).To(BeEmpty())
		})

		It("says what to supply for a key that is imported or lost", func() {
			id := root.Apply("").Ready().Status.KeyID
			imported := importFrom("root")
			Expect(ends(start("imported", "--compromised"), 0)).To(says("You must supply the next key…Secret source"))
			ns.Remove(&corev1.Secret{}, "root")
			root.Reports(v1.ReasonKeyLost)
			Expect(ends(start("root", "--compromised"), 0)).To(says("kubectl annotate…warning: only status.keyID"))
			Expect([]*v1.CertificateAuthority{imported.Get(), root.Get()}).To(HaveEach(HaveField("Spec.CompromisedKeys", ConsistOf(id))))
		})

		It("revokes each certificate of an intermediate, and names the root", func() {
			root.Apply("extensions: {basicConstraints: {pathLen: 2}}")
			middle := ns.Authority("middle").Apply(fromRoot + ", extensions: {basicConstraints: {pathLen: 1}}")
			middle.Ready()
			services := ns.Authority("services").Apply("issuerRef: {name: middle}")
			entries := retireOne(services)
			held := privateKeyIDs(ns.Secret("services"))
			Expect(ends(start("services", "--compromised"), 0)).To(
				says("check no revocation go on accepting the stolen key until the root is replaced:\n  certwright rotate --compromised --kind cwca ns/root\n"))
			Expect(services.Get().Spec.CompromisedKeys).To(ConsistOf(held))
			Expect(middle.Get().Spec.Revoke).To(ConsistOf(entries))
		})

		It("revokes for another namespace only what that holds the key of", func() {
			root.Apply("")
			entries := retireOne(ns.Authority("services").Apply(fromRoot))
			victim := ns.Secret("services")
			namesake := cluster.NewNamespace()
			namesake.Authority("root").Apply("")
			namesake.Authority("services").Apply(fromRoot).Ready()
			pauseOperator()
			// plant gives a tenant an authority whose Secret claims to come from this root.
			plant := func(from *corev1.Secret, withKeys bool) (clustertest.Namespace, *gexec.Session) {
				tenant := cluster.NewNamespace()
				tenant.Authority("services").Apply(fmt.Sprintf("issuerRef: {name: root, namespace: %s}", ns.Name))
				data := from.DeepCopy().Data
				claim := fmt.Sprintf(`"issuer":"%s/root"`, ns.Name)
				if !withKeys {
					data = map[string][]byte{}
					claim += `,"token":{"uri":"pkcs11:object=any"}`
				}
				data["state.json"] = regexp.MustCompile(`"issuer": ?"root"`).ReplaceAll(from.Data["state.json"], []byte(claim))
				tenant.PutSecret("services", data)
				tenant.EditSecret("services", func(s *corev1.Secret) { s.Annotations = from.Annotations })
				return tenant, startRotateAs(plane.Kubeconfig, tenant.Key("services").String(), "--compromised")
			}

			_, run := plant(victim, false)
			Expect(ends(run, 1)).To(And(says("is NOT revoked…may be someone else's"), Not(says("- {serial"))))
			_, run = plant(namesake.Secret("services"), true)
			Expect(ends(run, 1)).To(And(says("no key of authority ns/root signed"), Not(says("{serial"))))
			Expect(root.Get().Spec.Revoke).To(BeEmpty())

			tenant, run := plant(victim, true)
			ends(run, 0)
			Expect(root.Get().Spec.Revoke).To(ConsistOf(entries))

			By("printing the entry for a user who may not reach the issuer")
			shown := tenant.Authority("services").Get()
			shown.Status = ns.Authority("services").Get().Status
			shown.Status.Issuer = ns.Key("root").String()
			Expect(tenant.Status().Update(context.Background(), shown)).To(Succeed())
			tenant.Authority("services").Apply("compromisedKeys: []")
			run = startRotateAs(allowRotation(tenant), tenant.Key("services").String(), "--compromised")
			Expect(ends(run, 2)).To(says(fmt.Sprintf("- {serial: %q, reason: cACompromise}…only status.keyID…is NOT revoked…forbidden", shown.Status.Serial)))
			Expect(tenant.Authority("services").Get().Spec.CompromisedKeys).To(ConsistOf(shown.Status.KeyID))
		})

		It("revokes a request's certificate, which replaces even a key that is reused", func() {
			root.Apply(open)
			tenant := cluster.NewNamespace()
			web := tenant.Request("web").Apply(fmt.Sprintf("issuerRef: {name: root, namespace: %s}, dnsNames: [web.test], privateKey: {reuse: true}", ns.Name))
			before := web.Ready().Status
			ends(startRotateAs(plane.Kubeconfig, tenant.Key("web").String(), "--compromised", "--wait"), 0)
			Expect(root.Get().Spec.Revoke).To(ConsistOf(v1.RevokeEntry{Serial: before.Serial, Reason: "keyCompromise"}))
			stolen, err := cert.Parse([]byte(before.Certificate))
			Expect(err).NotTo(HaveOccurred())
			Expect(privateKeyIDs(tenant.Secret("web"))).To(ConsistOf(Not(Equal(plan.KeyID(stolen.PublicKey)))))
		})

		It("asks a requester for another key, and only rotates what is self-signed", func() {
			root.Apply(open)
			ns.Request("device").Apply(fmt.Sprintf("%s, publicKey: %q", leaf, newPublicKey())).Ready()
			Expect(ends(start("device", "--compromised", "--wait"), 1)).To(says("You must supply the next key, in spec.publicKey…stalled, with reason Revoked"))

			self := ns.Request("self").Apply("selfSigned: true, dnsNames: [self.test]")
			before := self.Ready().Status.Serial
			Expect(ends(start("self", "--compromised", "--wait"), 0)).To(says("peers must drop the old certificate"))
			Expect(self.Get().Status.Serial).NotTo(Equal(before))
		})
	})

	Describe("to the end of an emergency", func() {
		emergency := []string{"--compromised", "--wait", "--timeout", "45s"}
		asStolen := func(ids []string) OmegaMatcher {
			var retired []v1.RetiredKey
			for _, id := range ids {
				retired = append(retired, v1.RetiredKey{ID: id, Stolen: true})
			}
			return ContainElements(retired)
		}

		It("leaves nothing that trusts a root's keys", func() {
			held := startPublishing()
			ns.Request("web").Apply(leaf).Ready()
			ends(start("root", emergency...), 0)
			status := root.Get().Status
			Expect(held).NotTo(ContainElement(status.KeyID))
			Expect(status.RetiredKeys).To(asStolen(held))
			Expect(string(ns.Secret("web").Data["ca.crt"])).To(Equal(status.Certificate))
		})

		It("replaces and revokes an intermediate", func() {
			root.Apply(open)
			services := ns.Authority("services").Apply(fromRoot)
			entries := retireOne(services)
			held := privateKeyIDs(ns.Secret("services"))
			ns.Request("web").Apply("issuerRef: {name: services}, dnsNames: [web.test]").Ready()
			ends(start("services", emergency...), 0)
			Expect(root.Get().Spec.Revoke).To(ConsistOf(entries))
			Expect(services.Get().Status.RetiredKeys).To(asStolen(held))
			Eventually(func(g Gomega) {
				g.Expect(string(ns.Secret("web").Data["tls.crt"])).To(HaveSuffix(services.Get().Status.Certificate))
				g.Expect(services.Get().Status.Warnings).To(BeEmpty())
			}).Should(Succeed())
		})

		It("leaves an HMACKey with one new key", func() {
			key, held := publishHMAC()
			ends(start("webhooks", emergency...), 0)
			Expect(keyset.Parse(ns.Secret("webhooks").Data[keyset.SetFile])).To(ConsistOf(HaveField("ID", Not(BeElementOf(held)))))
			Expect(key.Get().Status.RetiredKeys).To(asStolen(held))
		})

		It("lists what may still trust a root", func() {
			root.Apply("")
			freeze("frozen")
			Expect(ends(start("root", emergency...), 1)).To(says("may still trust the old key…ns/frozen"))
		})

		It("names what holds a root without following its authority", func() {
			held := root.Apply("").Ready().Status.Certificate
			ns.Authority("follower").Apply("additionalRoots: [{authorityRef: {name: root}}]").Ready()
			ns.Authority("copier").Apply(fmt.Sprintf("additionalRoots: [{pem: %q}]", held)).Ready()
			Expect(ends(start("root", emergency...), 0)).To(And(says("ns/copier may go on trusting the stolen key"), Not(says("follower may"))))
		})

		It("says that a key was replaced, if the object stalls for another reason", func() {
			root.Apply("").Ready()
			root.Apply(`policy: [{namespaceSelector: {}, dnsNames: ["a*b"]}]`).Reports(v1.ReasonInvalidSpec)
			Expect(ends(start("root", emergency...), 1)).To(says("is stalled…do not rotate it again"))
		})

		It("stalls on an imported key", func() {
			root.Apply("")
			importFrom("root")
			Expect(ends(start("imported", emergency...), 1)).To(says("stalled, with reason Untrusted"))
		})
	})
})
