package plan_test

import (
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	v1 "certwright.io/certwright/api/v1"
)

func TestSecretTemplate(t *testing.T) {
	c := newCluster(t)
	web := c.request("web", nil)
	web.Spec.SecretTemplate = &v1.SecretTemplate{Labels: map[string]string{"a": "1", "b": "2"}, Annotations: map[string]string{"c": "3"}}
	c.settle()
	equal(c, "the annotation", c.secret(web).Annotations["c"], "3")
	c.edit(web, func(s *corev1.Secret) {
		s.Labels["theirs"], s.Labels["a"], s.Annotations["theirs"] = "4", "edited", "5"
	})

	web.Spec.SecretTemplate = &v1.SecretTemplate{Labels: map[string]string{"a": "1"}}
	c.settle()
	equal(c, "the labels", labels.Set(c.secret(web).Labels).String(), "a=1,certwright.io/managed=true,theirs=4")
	equal(c, "the annotations", c.secret(web).Annotations["c"]+c.secret(web).Annotations["theirs"], "5")
	equal(c, "issuances", c.count(web, v1.ReasonIssued), 1)

	for words, template := range map[string]*v1.SecretTemplate{
		"reserved":                   {Annotations: map[string]string{ownerAnnotation: "HMACKey/other"}},
		"spec.secretTemplate.labels": {Labels: map[string]string{"a b": "1", "c d": "2"}},
	} {
		web.Spec.SecretTemplate = template
		c.untouched(web, v1.ReasonInvalidSpec, words)
	}
}

func TestDeletionPolicy(t *testing.T) {
	c := newCluster(t)
	a, r, k := c.authority("ca", nil), c.request("web", nil), c.hmacKey("key")
	expect := func(want ...bool) {
		t.Helper()
		c.settle()
		for i, o := range c.objects {
			s := c.secret(o)
			ours := slices.DeleteFunc(slices.Clone(s.OwnerReferences), func(r metav1.OwnerReference) bool { return r.UID == "theirs" })
			c.check(want[i] && len(ours) == 1 && metav1.IsControlledBy(s, o) || !want[i] && len(ours) == 0, "%s has %v", o.GetName(), s.OwnerReferences)
		}
	}
	expect(false, true, false)
	c.edit(r, func(s *corev1.Secret) {
		s.OwnerReferences = append(s.OwnerReferences, metav1.OwnerReference{UID: "theirs"})
	})
	a.Spec.DeletionPolicy, r.Spec.DeletionPolicy, k.Spec.DeletionPolicy = v1.Delete, v1.Retain, v1.Delete
	expect(true, false, true)
	equal(c, "other people's references", len(c.secret(r).OwnerReferences), 1)
	a.UID, k.UID = "recreated", "again"
	expect(true, false, true)
}

func TestDigestsNeverChange(t *testing.T) {
	c := newCluster(t)
	a := c.authority("ca", nil)
	web := c.request("web", a)
	c.settle()
	// If these move, an upgrade rotates every root and reissues every certificate.
	equal(c, "the inputs", c.secret(a).Annotations[inputsAnnotation]+" "+c.secret(web).Annotations[inputsAnnotation],
		"dda81e0042d5f952e2c01d412286e550 e821cbbd171efb157526b343b78a2968")
}
