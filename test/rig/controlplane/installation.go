package controlplane

import (
	"context"
	"fmt"
	"slices"
	"strings"

	authorizationv1 "k8s.io/api/authorization/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/kubernetes"
)

const (
	// OperatorNamespace is where config/default puts the operator.
	OperatorNamespace = "certwright-operator"
	// installedName is the name of the Deployment, and of the lease.
	installedName = "certwright"
)

// An Installation stands in for the kubelet: it runs the operator as its
// Deployment says, so that a missing permission or a wrong flag fails a test.
type Installation struct {
	// Kubeconfig is the path of a file that connects as the ServiceAccount.
	Kubeconfig string

	plane     *ControlPlane
	admin     kubernetes.Interface
	namespace string
	args      []string
	replicas  []*Operator
}

// Install applies config/default as the manual says to.
func (c *ControlPlane) Install(ctx context.Context) (*Installation, error) {
	for _, args := range [][]string{
		{"apply", "--server-side", "-k", "config/default"},
		{"wait", "--for=condition=Established", "-f", "config/crd/bases"},
		// Refreshes what kubectl has cached, which a category such as "certwright" does not.
		{"api-resources"},
	} {
		if _, err := c.KubectlContext(ctx, "", args...); err != nil {
			return nil, err
		}
	}
	return c.Installed(ctx, OperatorNamespace)
}

// Installed reads the Deployment that is in a namespace, however it got there.
func (c *ControlPlane) Installed(ctx context.Context, namespace string) (*Installation, error) {
	admin, err := kubernetes.NewForConfig(c.Config)
	if err != nil {
		return nil, err
	}
	deployment, err := admin.AppsV1().Deployments(namespace).Get(ctx, installedName, metav1.GetOptions{})
	if err != nil {
		return nil, err
	}
	pod := deployment.Spec.Template.Spec
	container := pod.Containers[0]
	args := slices.Clone(container.Args)
	if len(container.Command) > 0 || len(args) == 0 || args[0] != "operator" {
		return nil, fmt.Errorf("the Deployment runs %q %q, not the image's `operator` command", container.Command, args)
	}
	for _, variable := range container.Env {
		value := variable.Value
		if from := variable.ValueFrom; from != nil && from.FieldRef != nil && from.FieldRef.FieldPath == "metadata.namespace" {
			value = namespace
		}
		for n := range args {
			args[n] = strings.ReplaceAll(args[n], "$("+variable.Name+")", value)
		}
	}
	i := &Installation{plane: c, admin: admin, namespace: namespace, args: args[1:]}
	i.Kubeconfig, err = c.ServiceAccountKubeconfig(namespace, pod.ServiceAccountName)
	if err != nil {
		return nil, err
	}
	return i, i.awaitBindings(ctx, pod.ServiceAccountName)
}

// awaitBindings waits for the authorizer, which learns of RBAC through a watch.
func (i *Installation) awaitBindings(ctx context.Context, account string) error {
	review := &authorizationv1.SubjectAccessReview{Spec: authorizationv1.SubjectAccessReviewSpec{
		User: "system:serviceaccount:" + i.namespace + ":" + account,
		ResourceAttributes: &authorizationv1.ResourceAttributes{
			Verb: "update", Group: "coordination.k8s.io", Resource: "leases", Namespace: i.namespace, Name: installedName,
		},
	}}
	err := wait.PollUntilContextTimeout(ctx, pollInterval, timeout, true, func(ctx context.Context) (bool, error) {
		answer, err := i.admin.AuthorizationV1().SubjectAccessReviews().Create(ctx, review, metav1.CreateOptions{})
		return err == nil && answer.Status.Allowed, err
	})
	if err != nil {
		return fmt.Errorf("waiting until %s may hold the lease: %w", review.Spec.User, err)
	}
	return nil
}

// StartOperator starts one replica, with its listeners moved to free ports on
// loopback. options.Args follow the Deployment's, and so override them. If no
// other replica is running, it leads at once. Calls must not overlap.
func (i *Installation) StartOperator(ctx context.Context, options OperatorOptions) (*Operator, error) {
	i.replicas = slices.DeleteFunc(i.replicas, (*Operator).ended)
	if len(i.replicas) == 0 {
		if err := i.deleteLease(ctx); err != nil {
			return nil, err
		}
	}
	var args []string
	for _, arg := range i.args {
		switch flag, _, _ := strings.Cut(arg, "="); flag {
		case "--metrics-bind-address", "--health-probe-bind-address":
			// Every operator is given these.
		case "--revocation-bind-address":
			options.Revocation = true
		default:
			args = append(args, arg)
		}
	}
	options.Args = append(args, options.Args...)
	if options.Kubeconfig == "" {
		options.Kubeconfig = i.Kubeconfig
	}
	replica, err := i.plane.StartOperator(ctx, options)
	if err == nil {
		i.replicas = append(i.replicas, replica)
	}
	return replica, err
}

// deleteLease saves a standby from waiting for a killed leader's lease to lapse.
func (i *Installation) deleteLease(ctx context.Context) error {
	err := i.admin.CoordinationV1().Leases(i.namespace).Delete(ctx, installedName, metav1.DeleteOptions{})
	if apierrors.IsNotFound(err) {
		return nil
	}
	return err
}
