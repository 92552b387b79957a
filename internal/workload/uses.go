package workload

import (
	"cmp"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/clustersigner"
	"certwright.io/certwright/internal/plan/source"
)

// A Use is a Secret, ConfigMap or ClusterTrustBundle that a pod reads. It need not be Certwright's.
type Use struct {
	source.Ref
	// optional is set if the pod can start without the object.
	optional bool
	// frozen says how the pod reads the object, if a running pod never sees it refreshed.
	frozen string
	// lag is how much longer than [Settle] a new pod may be handed the old content.
	lag time.Duration
}

// namedBundleLag is how long a kubelet keeps a ClusterTrustBundle that is asked for
// by name. A change evicts only the bundles that were asked for by signer.
const namedBundleLag = 5 * time.Minute

// These are the ways of reading an object in which a running pod never sees a change.
const (
	inEnvironment   = "in its environment"
	bySubPath       = "by a subPath"
	inInitContainer = "only in an init container"
)

// usesOf returns the objects that a pod reads, each once.
func usesOf(namespace string, spec *corev1.PodSpec) []Use {
	var all []Use
	for i := range spec.Volumes {
		volume := &spec.Volumes[i]
		for _, use := range inVolume(namespace, volume) {
			use.frozen = howMounted(spec, volume.Name)
			all = append(all, use)
		}
	}
	for _, container := range slices.Concat(spec.InitContainers, spec.Containers) {
		for _, use := range inEnvironmentOf(namespace, &container) {
			use.frozen = inEnvironment
			all = append(all, use)
		}
	}

	var merged []Use
	for _, use := range all {
		i := slices.IndexFunc(merged, func(other Use) bool { return other.Ref == use.Ref })
		if i < 0 {
			merged = append(merged, use)
			continue
		}
		merged[i].optional = merged[i].optional && use.optional
		merged[i].lag = max(merged[i].lag, use.lag)
		merged[i].frozen = cmp.Or(merged[i].frozen, use.frozen)
	}
	return merged
}

func newUse(kind, namespace, name string, optional *bool) Use {
	return Use{Ref: source.NewRef(kind, namespace, v1.ObjectName(name)), optional: optional != nil && *optional}
}

func inVolume(namespace string, volume *corev1.Volume) []Use {
	switch {
	case volume.Secret != nil:
		return []Use{newUse(source.KindSecret, namespace, volume.Secret.SecretName, volume.Secret.Optional)}
	case volume.ConfigMap != nil:
		return []Use{newUse(source.KindConfigMap, namespace, volume.ConfigMap.Name, volume.ConfigMap.Optional)}
	case volume.Projected == nil:
		return nil
	}
	var uses []Use
	for _, part := range volume.Projected.Sources {
		switch {
		case part.Secret != nil:
			uses = append(uses, newUse(source.KindSecret, namespace, part.Secret.Name, part.Secret.Optional))
		case part.ConfigMap != nil:
			uses = append(uses, newUse(source.KindConfigMap, namespace, part.ConfigMap.Name, part.ConfigMap.Optional))
		case part.ClusterTrustBundle != nil:
			uses = append(uses, inTrustBundle(part.ClusterTrustBundle)...)
		}
	}
	return uses
}

func inTrustBundle(bundle *corev1.ClusterTrustBundleProjection) []Use {
	use := Use{optional: bundle.Optional != nil && *bundle.Optional}
	if bundle.Name != nil {
		use.Ref = source.Ref{Kind: source.KindTrustBundle, Name: types.NamespacedName{Name: *bundle.Name}}
		use.lag = namedBundleLag
		return []Use{use}
	}
	if bundle.SignerName == nil {
		return nil
	}
	authority, ours := clustersigner.ParseSignerName(*bundle.SignerName)
	if !ours {
		return nil
	}
	use.Ref = clustersigner.TrustBundle(authority)
	return []Use{use}
}

func inEnvironmentOf(namespace string, container *corev1.Container) []Use {
	var uses []Use
	for _, from := range container.EnvFrom {
		if ref := from.SecretRef; ref != nil {
			uses = append(uses, newUse(source.KindSecret, namespace, ref.Name, ref.Optional))
		}
		if ref := from.ConfigMapRef; ref != nil {
			uses = append(uses, newUse(source.KindConfigMap, namespace, ref.Name, ref.Optional))
		}
	}
	for _, variable := range container.Env {
		from := cmp.Or(variable.ValueFrom, &corev1.EnvVarSource{})
		if ref := from.SecretKeyRef; ref != nil {
			uses = append(uses, newUse(source.KindSecret, namespace, ref.Name, ref.Optional))
		}
		if ref := from.ConfigMapKeyRef; ref != nil {
			uses = append(uses, newUse(source.KindConfigMap, namespace, ref.Name, ref.Optional))
		}
	}
	return uses
}

// howMounted says why running containers never see a volume refreshed. It returns "" if
// they do, or if nothing mounts the volume yet, as in a template that gets a sidecar on admission.
func howMounted(spec *corev1.PodSpec, volume string) string {
	var inInit, inRunning bool
	for i, container := range slices.Concat(spec.InitContainers, spec.Containers) {
		isSidecar := container.RestartPolicy != nil && *container.RestartPolicy == corev1.ContainerRestartPolicyAlways
		for _, mount := range container.VolumeMounts {
			switch {
			case mount.Name != volume:
			case i < len(spec.InitContainers) && !isSidecar:
				inInit = true
			case mount.SubPath != "", mount.SubPathExpr != "":
				return bySubPath
			default:
				inRunning = true
			}
		}
	}
	if inInit && !inRunning {
		return inInitContainer
	}
	return ""
}
