package faults

import (
	"maps"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
)

// edit changes a Secret by hand, and returns it as that left it.
func (e *estate) edit(name string, change func(*corev1.Secret)) (edited *corev1.Secret) {
	GinkgoHelper()
	e.EditSecret(name, func(s *corev1.Secret) {
		change(s)
		edited = s
	})
	seen.wroteByHand(edited)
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
	var e *estate
	BeforeEach(func() { e = newEstate().issue() })
	oneOfEach := []string{"root", "services", "hooks", "web"}

	It("is issued again if it is a request's, and waits to be restored if its key cannot be replaced", func() {
		for _, damage := range []func(*corev1.Secret){swapKey, scribble} {
			for _, name := range []string{"web", "fixed", "store"} {
				damaged := e.edit(name, damage)
				Eventually(e.Secret).WithArguments(name).ShouldNot(HaveField("ResourceVersion", damaged.ResourceVersion))
			}
			e.await(e.atRest)

			for _, name := range []string{"root", "services", "hooks"} {
				backup, damaged := e.Secret(name), e.edit(name, damage)
				if name == "hooks" {
					e.HMACKey(name).Reports(v1.ReasonKeyLost, "restore it")
				} else {
					e.Authority(name).Reports(v1.ReasonKeyLost, "restore it")
				}
				Expect(e.Secret(name).ResourceVersion).To(Equal(damaged.ResourceVersion), "%s must be left as it is", name)
				e.edit(name, func(s *corev1.Secret) { s.Data = backup.Data })
				e.await(e.atRest)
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
				before := e.Secret(name)
				e.edit(name, strip)
				Eventually(e.Secret).WithArguments(name).Should(And(
					HaveField("Labels", before.Labels), HaveField("Annotations", HaveLen(len(before.Annotations)))), name)
				Expect(e.Secret(name).Data).To(Equal(before.Data), name)
			}
			e.await(e.atRest)
		}
	})

	It("is reported and left untouched if its format is newer, even when asked to rotate", func() {
		const format = "certwright.io/format"
		versions := map[string]string{}
		for _, name := range oneOfEach {
			versions[name] = e.edit(name, func(s *corev1.Secret) { s.Annotations[format] = "2" }).ResourceVersion
		}
		old := e.startRotation()
		// A new generation shows when the annotation has been seen too.
		e.Authority("root").Apply(rootSpec+", deletionPolicy: Delete").Reports(v1.ReasonSecretConflict, `format version "2"`, "upgrade")
		e.Authority("services").Reports(v1.ReasonSecretConflict, `format version "2"`)
		e.HMACKey("hooks").Apply(quick+", deletionPolicy: Delete").Reports(v1.ReasonSecretConflict, `format version "2"`)
		e.Request("web").Apply(leafSpec+", validity: 1d").Reports(v1.ReasonSecretConflict, `format version "2"`)
		now := maps.Clone(versions)
		for name := range now {
			now[name] = e.Secret(name).ResourceVersion
		}
		Expect(now).To(Equal(versions))

		// The root is last, or its rotation would rightly go on without the others.
		restore := func(s *corev1.Secret) { s.Annotations[format] = "1" }
		for _, name := range []string{"hooks", "services", "web"} {
			e.edit(name, restore)
		}
		e.edit("root", restore)
		e.await(e.rootReplaced(old))
	})
})
