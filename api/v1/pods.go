package v1

// Marks that users set on workloads.
const (
	// RestartLabel, on a Deployment, StatefulSet or DaemonSet, has it rolled when
	// its certificates, keys or roots change ("true"), or its CRLs too ("crl").
	RestartLabel = "certwright.io/restart"
	// ReloadsAnnotation is "true" on a pod that rereads its volumes by itself.
	ReloadsAnnotation = "certwright.io/reloads"
)

// WaitFor says whose pods a rotation waits for.
// +kubebuilder:validation:Enum=Labeled;All
type WaitFor string

// The values of [WaitFor].
const (
	WaitForLabeled WaitFor = "Labeled"
	WaitForAll     WaitFor = "All"
)

// RotationPods says how a rotation waits for pods that started before a change.
type RotationPods struct {
	// Labeled (the default) waits for workloads with the label
	// certwright.io/restart. All also waits for every other pod that uses the
	// files, unless it has the annotation certwright.io/reloads.
	WaitFor WaitFor `json:"waitFor,omitempty"`
	// How long pods may hold up one rotation, over all its phases. It then goes
	// on, and lists them in status.blocked. Defaults to 7d.
	Timeout Duration `json:"timeout,omitempty"`
}

// UnconfirmedPods are those that use the files, are not restarted, and are not
// known to reload. They may fail handshakes as the rotation goes on.
type UnconfirmedPods struct {
	// How many there are.
	Count int32 `json:"count"`
	// One pod of each of the first 20 workloads.
	Pods []UnconfirmedPod `json:"pods,omitempty"`
}

// UnconfirmedPod names a pod that nothing vouches for.
type UnconfirmedPod struct {
	// The pod's namespace.
	Namespace string `json:"namespace"`
	// Its name.
	Name string `json:"name"`
	// What it uses, and what to add.
	Message string `json:"message,omitempty"`
}
