//go:build cluster && linux

// Package cluster tests the image and the manifests with real pods. Run it with
// `make test-cluster`, which builds what it needs.
package cluster

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/clientcmd"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/manual"
)

var (
	namedCluster = flag.String("cluster", "", "the `kubeconfig` of a cluster to use, in place of a node of the suite's own")
	loadCommand  = flag.String("load", "", "a `command` that loads the image archive in its last argument into that cluster")
)

var (
	cluster clustertest.Cluster
	// volumeDelay is the longest that a kubelet here takes to refresh a volume.
	volumeDelay time.Duration
)

func TestCluster(t *testing.T) {
	// The manual's commands run in the checkout.
	t.Chdir("../..")
	RegisterFailHandler(Fail)
	RunSpecs(t, "Cluster")
}

var _ = BeforeSuite(func() {
	log.SetLogger(GinkgoLogr)
	confineTools()
	kubeconfig := *namedCluster
	if kubeconfig == "" {
		writeWorkloadImage(workloadImage, manualsImage)
		kubeconfig = startNode()
	} else {
		Expect(*loadCommand).NotTo(BeEmpty(), "Say how to load an image into the cluster, as in LOAD='kind load image-archive'.")
	}
	GinkgoT().Setenv("KUBECONFIG", kubeconfig)

	// This reads the one file, and falls back on nothing.
	file, err := clientcmd.LoadFromFile(kubeconfig)
	if err != nil {
		Fail("CLUSTER must name a kubeconfig file: " + err.Error())
	}
	Expect(clientcmd.ResolveLocalPaths(file)).To(Succeed())
	config, err := clientcmd.NewDefaultClientConfig(*file, nil).ClientConfig()
	Expect(err).NotTo(HaveOccurred())
	cluster = clustertest.Connect(config)
	SetDefaultEventuallyTimeout(5 * time.Minute)
	SetDefaultEventuallyPollingInterval(250 * time.Millisecond)

	if *namedCluster != "" {
		expectUnused()
		writeWorkloadImage(workloadImage)
		loadImages()
		DeferCleanup(uninstall)
	}
	volumeDelay = slowestSync()
})

// confineTools has kubectl and helm come from bin/, and follow KUBECONFIG alone.
func confineTools() {
	bin, err := filepath.Abs("bin")
	Expect(err).NotTo(HaveOccurred())
	path := slices.DeleteFunc([]string{bin, os.Getenv("KUBEBUILDER_ASSETS"), os.Getenv("PATH")}, func(dir string) bool { return dir == "" })
	GinkgoT().Setenv("PATH", strings.Join(path, ":"))
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "HELM_") {
			Expect(os.Unsetenv(name)).To(Succeed())
		}
	}
	GinkgoT().Setenv("KUBERC", "off")
	GinkgoT().Setenv("KUBECACHEDIR", filepath.Join(bin, "cache"))
	Expect(os.RemoveAll(filepath.Join(bin, "cache"))).To(Succeed())
}

// expectUnused guards someone's keys, since the specs delete CRDs and namespaces.
func expectUnused() {
	taken := kubectl("get", "namespaces", operatorNamespace, systemNamespace, shopNamespace, "--ignore-not-found", "--output=name") +
		strings.Join(ourCRDs(), "\n")
	Expect(taken).To(BeEmpty(), "The suite would delete these, so it has changed nothing. Give it a cluster without them.")
}

// slowestSync asks the kubelets, which add up to half to the period that they are given.
func slowestSync() (slowest time.Duration) {
	for node := range strings.FieldsSeq(kubectl("get", "nodes", "--output=jsonpath={.items[*].metadata.name}")) {
		var answer struct {
			KubeletConfig struct{ SyncFrequency metav1.Duration }
		}
		Expect(json.Unmarshal([]byte(kubectl("get", "--raw", "/api/v1/nodes/"+node+"/proxy/configz")), &answer)).To(Succeed())
		slowest = max(slowest, answer.KubeletConfig.SyncFrequency.Duration*3/2)
	}
	Expect(slowest).NotTo(BeZero())
	return slowest
}

// output is [clustertest.Output] for a command that must not outlive the suite.
func output(cmd *exec.Cmd) string {
	GinkgoHelper()
	// The command ends with this thread, and so with a suite that is killed.
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	return clustertest.Output(cmd)
}

func kubectl(args ...string) string {
	GinkgoHelper()
	return output(exec.Command("kubectl", args...))
}

// kubectlWith runs a verb such as apply or delete on some manifests.
func kubectlWith(manifests string, args ...string) {
	GinkgoHelper()
	cmd := exec.Command("kubectl", append(args, "--filename=-")...)
	cmd.Stdin = strings.NewReader(manifests)
	output(cmd)
}

// block returns the one piece of code in a page that has some text.
func block(page, language, text string) string {
	GinkgoHelper()
	found, err := manual.Find(page, language, text)
	Expect(err).NotTo(HaveOccurred())
	return found
}

// newNamespace returns one that is deleted after the spec.
func newNamespace() clustertest.Namespace {
	GinkgoHelper()
	in := cluster.NewNamespace()
	DeferCleanup(kubectl, "delete", "namespace", in.Name, "--ignore-not-found", "--wait=false")
	return in
}

// Runs before any cleanup, while there is still something to see.
var _ = JustAfterEach(func() {
	if !CurrentSpecReport().Failed() {
		return
	}
	for _, args := range [][]string{
		{"get", "pods,certwright", "--all-namespaces"},
		{"events", "--all-namespaces", "--types=Warning"},
		{"logs", "--namespace", operatorNamespace, "--selector", ours, "--tail=50", "--prefix"},
	} {
		text, _ := exec.Command("kubectl", args...).CombinedOutput() // Its complaint is worth as much.
		GinkgoWriter.Printf("%s\n", text)
	}
})
