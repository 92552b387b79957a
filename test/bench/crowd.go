package main

import (
	"context"
	"fmt"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apiextensions-apiserver/pkg/apihelpers"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// crowdedCluster also rotates the root, since that is when pods are listed.
func crowdedCluster(ctx context.Context) {
	const pods, deployments, crds = 5000, 1000, 200
	heading("%d requests and a root rotation beside %d unrelated pods, %d Deployments and %d CRDs of 200 KiB", *small, pods, deployments, crds)
	measure := func(r *rig) (drained, rotated float64) {
		defer r.close()
		drained = r.peakAfterDrain()
		r.rotate(*small)
		return drained, r.peakMiB()
	}
	drainedAlone, rotatedAlone := measure(newRig(ctx))

	r := newRig(ctx)
	// The pods share the requests' namespace, so that every pod has to be looked at.
	each(pods, func(i int) error {
		return r.Create(ctx, &corev1.Pod{ObjectMeta: named(fmt.Sprint("pod-", i)), Spec: unrelatedPod()})
	})
	each(deployments, func(i int) error { return r.Create(ctx, unrelatedDeployment(fmt.Sprint("deployment-", i))) })
	each(crds, func(i int) error { return r.Create(ctx, largeCRD(fmt.Sprintf("group%d.test", i))) })
	for i := range crds {
		r.await(func() bool {
			var crd apiextensionsv1.CustomResourceDefinition
			check(r.Get(ctx, client.ObjectKey{Name: fmt.Sprintf("things.group%d.test", i)}, &crd))
			return apihelpers.IsCRDConditionTrue(&crd, apiextensionsv1.Established)
		})
	}
	drained, rotated := measure(r)
	row("peak memory", "under 10% more", "%.0f MiB; without them %.0f; %+.0f%%", drained, drainedAlone, 100*(drained/drainedAlone-1))
	row("after the rotation", "under 10% more", "%.0f MiB; without them %.0f; %+.0f%%", rotated, rotatedAlone, 100*(rotated/rotatedAlone-1))
}

func unannotatedServices(ctx context.Context) {
	const services = 5000
	heading("%d requests beside %d Services that ask for no certificate", *small, services)
	measure := func(r *rig) float64 {
		defer r.close()
		return r.peakAfterDrain()
	}
	alone := measure(newRig(ctx))

	r := newRig(ctx)
	each(services, func(i int) error {
		// The Services are headless, since the cluster's range has too few addresses.
		service := &corev1.Service{ObjectMeta: named(fmt.Sprint("service-", i)), Spec: corev1.ServiceSpec{ClusterIP: corev1.ClusterIPNone, Ports: []corev1.ServicePort{{Port: 443}}}}
		service.Annotations = map[string]string{corev1.LastAppliedConfigAnnotation: strings.Repeat("x", 1<<10)}
		return r.Create(ctx, service)
	})
	crowded := measure(r)
	row("peak memory", "under 10% more", "%.0f MiB; without them %.0f; %+.0f%%", crowded, alone, 100*(crowded/alone-1))
}

func unrelatedPod() corev1.PodSpec {
	container := corev1.Container{Name: "main", Image: "none", VolumeMounts: []corev1.VolumeMount{{Name: "config", MountPath: "/config"}}}
	for i := range 30 {
		container.Env = append(container.Env, corev1.EnvVar{Name: fmt.Sprint("SETTING_", i), Value: strings.Repeat("x", 60)})
	}
	volume := corev1.Volume{Name: "config", VolumeSource: corev1.VolumeSource{Secret: &corev1.SecretVolumeSource{SecretName: "theirs"}}}
	return corev1.PodSpec{Containers: []corev1.Container{container}, Volumes: []corev1.Volume{volume}}
}

func unrelatedDeployment(name string) *appsv1.Deployment {
	labels := map[string]string{"app": name}
	return &appsv1.Deployment{ObjectMeta: named(name), Spec: appsv1.DeploymentSpec{
		Selector: &metav1.LabelSelector{MatchLabels: labels},
		Template: corev1.PodTemplateSpec{ObjectMeta: metav1.ObjectMeta{Labels: labels}, Spec: unrelatedPod()},
	}}
}

// largeCRD returns a CRD whose metadata is as large again as its spec, as "kubectl apply" leaves it.
func largeCRD(group string) *apiextensionsv1.CustomResourceDefinition {
	bulk := strings.Repeat("x", 200<<10)
	return &apiextensionsv1.CustomResourceDefinition{
		ObjectMeta: metav1.ObjectMeta{Name: "things." + group, Annotations: map[string]string{corev1.LastAppliedConfigAnnotation: bulk}},
		Spec: apiextensionsv1.CustomResourceDefinitionSpec{
			Group: group, Scope: apiextensionsv1.ClusterScoped, Names: apiextensionsv1.CustomResourceDefinitionNames{Plural: "things", Kind: "Thing"},
			Versions: []apiextensionsv1.CustomResourceDefinitionVersion{{
				Name: "v1", Served: true, Storage: true,
				Schema: &apiextensionsv1.CustomResourceValidation{OpenAPIV3Schema: &apiextensionsv1.JSONSchemaProps{Type: "object", Description: bulk}},
			}},
		},
	}
}
