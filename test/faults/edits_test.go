package faults

import (
	"maps"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
)

// edit changes a Secret by hand, and returns it as that left it.
func (f *fixture) edit(name string, change func(*corev1.Secret)) (edited *corev1.Secret) {
	GinkgoHelper()
	f.EditSecret(name, func(s *corev1.Secret) {
		change(s)
		edited = s
	})
	secretWatch.markByHand(edited)
	return edited
}

func swapKey(s *corev1.Secret) {
	if s.Data["key"] != nil {
		s.Data["key"] = []byte(wrongPassword)
	} else {
		_, s.Data["tls.key"] = newKey()
	}
}

func scribble(s *corev1.Secret) {
	for file := range s.Data {
		s.Data[file] = []byte("\x00\xffgarbage")
	}
}

var _ = Describe("A Secret edited by hand", func() {
	var f *fixture
	BeforeEach(func() { f = newFixture().issue() })
	oneOfEach := []string{"root", "services", "hooks", "web"}

	It("is issued again if it is a request's, and waits to be restored if its key cannot be replaced", func() {
		for _, damage := range []func(*corev1.Secret){swapKey, scribble} {
			for _, name := range []string{"web", "fixed", "store"} {
				damaged := f.edit(name, damage)
				Eventually(f.Secret).WithArguments(name).ShouldNot(HaveField("ResourceVersion", damaged.ResourceVersion))
			}
			f.await(f.atRest)

			for _, name := range []string{"root", "services", "hooks"} {
				backup := f.Secret(name)
				damaged := f.edit(name, damage)
				if name == "hooks" {
					f.HMACKey(name).Reports(v1.ReasonKeyLost, "restore it")
				} else {
					f.Authority(name).Reports(v1.ReasonKeyLost, "restore it")
				}
				Expect(f.Secret(name).ResourceVersion).To(Equal(damaged.ResourceVersion), "%s must be left as it is", name)
				f.edit(name, func(s *corev1.Secret) { s.Data = backup.Data })
				f.await(f.atRest)
			}
		}
	})

	It("gets back its label and annotations, and keeps its data", func() {
		for _, strip := range []func(*corev1.Secret){
			func(s *corev1.Secret) { s.Labels = nil },
			func(s *corev1.Secret) { s.Annotations = nil },
			func(s *corev1.Secret) { s.Labels, s.Annotations, s.OwnerReferences = nil, nil, nil },
		} {
			for _, name := range oneOfEach {
				before := f.Secret(name)
				f.edit(name, strip)
				Eventually(f.Secret).WithArguments(name).Should(And(
					HaveField("Labels", before.Labels), HaveField("Annotations", HaveLen(len(before.Annotations)))), name)
				Expect(f.Secret(name).Data).To(Equal(before.Data), name)
			}
			f.await(f.atRest)
		}
	})

	It("is reported and left untouched if its format is newer, even when asked to rotate", func() {
		const format = "certwright.io/format"
		versions := map[string]string{}
		for _, name := range oneOfEach {
			versions[name] = f.edit(name, func(s *corev1.Secret) { s.Annotations[format] = "2" }).ResourceVersion
		}
		old := f.startRotation()
		// A new generation shows when the annotation has been seen too.
		f.Authority("root").Apply(rootSpec+", deletionPolicy: Delete").Reports(v1.ReasonSecretConflict, `format version "2"`, "upgrade")
		f.Authority("services").Reports(v1.ReasonSecretConflict, `format version "2"`)
		f.HMACKey("hooks").Apply(quick+", deletionPolicy: Delete").Reports(v1.ReasonSecretConflict, `format version "2"`)
		f.Request("web").Apply(leafSpec+", validity: 1d").Reports(v1.ReasonSecretConflict, `format version "2"`)
		now := maps.Clone(versions)
		for name := range now {
			now[name] = f.Secret(name).ResourceVersion
		}
		Expect(now).To(Equal(versions))

		// The root is last, or its rotation would rightly go on without the others.
		restore := func(s *corev1.Secret) { s.Annotations[format] = "1" }
		for _, name := range []string{"hooks", "services", "web"} {
			f.edit(name, restore)
		}
		f.edit("root", restore)
		f.await(f.rootReplaced(old))
	})
})
