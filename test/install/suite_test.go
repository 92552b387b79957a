// Package install tests what is shipped around the operator: its manifests,
// chart, alerts and manual, and how it behaves under GitOps tools.
package install

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/yaml"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/controlplane"
	"certwright.io/certwright/test/rig/needs"
)

// root is the checkout, as seen from where `go test` runs this package.
const root = "../.."

func TestInstall(t *testing.T) {
	RegisterFailHandler(Fail)
	RunSpecs(t, "Install")
}

// The cluster that most specs share has config/default, and one replica running.
var (
	shared    testCluster
	installed *controlplane.Installation
	leader    replica
)

var _ = BeforeSuite(func(ctx SpecContext) {
	log.SetLogger(GinkgoLogr)
	shared = emptyCluster()
	var err error
	installed, err = shared.plane.Install(ctx)
	Expect(err).NotTo(HaveOccurred())
	leader = start(installed)
})

// A testCluster is a control plane, and its administrator's tools.
type testCluster struct {
	clustertest.Cluster
	plane *controlplane.ControlPlane
}

func emptyCluster() testCluster {
	GinkgoHelper()
	plane, err := controlplane.Start(controlplane.Options{SkipCRDs: true, APIServerFlags: map[string]string{
		// Some distributions have this on, and it asks more of the operator's role.
		"enable-admission-plugins": "OwnerReferencesPermissionEnforcement",
	}})
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(plane.Stop)
	return testCluster{clustertest.Connect(plane.Config), plane}
}

func (c testCluster) kubectl(args ...string) string {
	GinkgoHelper()
	output, err := c.plane.Kubectl("", args...)
	Expect(err).NotTo(HaveOccurred(), output)
	return output
}

// startControllers has garbage collected and namespaces emptied, until the spec ends.
func (c testCluster) startControllers() {
	GinkgoHelper()
	needs.Program(GinkgoTB(), c.plane.ControllerManagerPath())
	stop, err := c.plane.StartControllers()
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(stop)
}

// startIn runs the Deployment that is in a namespace.
func (c testCluster) startIn(namespace string) replica {
	GinkgoHelper()
	installation, err := c.plane.Installed(context.Background(), namespace)
	Expect(err).NotTo(HaveOccurred())
	return start(installation)
}

type replica struct {
	*controlplane.Operator
	log *gbytes.Buffer
}

// start runs a replica until the spec ends, and then checks that it was refused
// nothing: a refused event or watch shows nowhere but in the log.
func start(installation *controlplane.Installation) replica {
	GinkgoHelper()
	log := gbytes.NewBuffer()
	operator, err := installation.StartOperator(context.Background(), controlplane.OperatorOptions{Log: io.MultiWriter(log, GinkgoWriter)})
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(func() {
		Expect(operator.Stop()).To(Succeed())
		for line := range strings.Lines(string(log.Contents())) {
			Expect(line).NotTo(ContainSubstring("forbidden"))
		}
	})
	return replica{operator, log}
}

// command prepares a program to run in the checkout. It is looked for in bin/ first.
func command(program string, args ...string) *exec.Cmd {
	GinkgoHelper()
	built, err := filepath.Abs(filepath.Join(root, "bin", program))
	Expect(err).NotTo(HaveOccurred())
	cmd := exec.Command(needs.Program(GinkgoTB(), built, program), args...)
	cmd.Dir = root
	return cmd
}

func read(path string) string {
	GinkgoHelper()
	text, err := os.ReadFile(filepath.Join(root, path))
	Expect(err).NotTo(HaveOccurred())
	return string(text)
}

// write returns the path of a new file, which is alone in its directory.
func write(name, text string) string {
	GinkgoHelper()
	path := filepath.Join(GinkgoT().TempDir(), name)
	Expect(os.WriteFile(path, []byte(text), 0o600)).To(Succeed())
	return path
}

// build renders a kustomization that refers to a directory of the checkout as DIR.
func build(kustomization, dir string, resources ...string) string {
	GinkgoHelper()
	overlay, err := filepath.EvalSymlinks(GinkgoT().TempDir())
	Expect(err).NotTo(HaveOccurred())
	relative, err := filepath.Rel(overlay, filepath.Join(shared.plane.Root, dir))
	Expect(err).NotTo(HaveOccurred())
	Expect(os.WriteFile(filepath.Join(overlay, "kustomization.yaml"), []byte(strings.ReplaceAll(kustomization, "DIR", relative)), 0o600)).To(Succeed())
	Expect(os.WriteFile(filepath.Join(overlay, "resources.yaml"), []byte(strings.Join(resources, "\n---\n")), 0o600)).To(Succeed())
	return shared.kubectl("kustomize", overlay)
}

func objectsIn(manifests string) (objects []*unstructured.Unstructured) {
	GinkgoHelper()
	decoder := yaml.NewYAMLToJSONDecoder(strings.NewReader(manifests))
	for {
		object := &unstructured.Unstructured{}
		err := decoder.Decode(&object.Object)
		if errors.Is(err, io.EOF) {
			return objects
		}
		Expect(err).NotTo(HaveOccurred())
		if len(object.Object) > 0 {
			objects = append(objects, object)
		}
	}
}
