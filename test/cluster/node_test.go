//go:build cluster && linux

package cluster

import (
	"bufio"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

const nodeLog = "bin/node.log"

// startNode returns the path of its kubeconfig. The node ends with this
// process, even one that is killed, because its standard input closes.
func startNode() string {
	node := exec.Command("bin/node", "bin")
	if os.Geteuid() != 0 {
		By("starting bin/node with sudo, since a kubelet needs root; nothing else here does")
		node = exec.Command("sudo", node.Args...)
	}
	logFile, err := os.Create(nodeLog)
	Expect(err).NotTo(HaveOccurred())
	defer logFile.Close()
	node.Stderr = logFile
	stdin, err := node.StdinPipe()
	Expect(err).NotTo(HaveOccurred())
	stdout, err := node.StdoutPipe()
	Expect(err).NotTo(HaveOccurred())
	if err := node.Start(); err != nil {
		Fail("The node needs root, or sudo; a cluster that you name with CLUSTER needs neither: " + err.Error())
	}

	config, err := bufio.NewReader(stdout).ReadBytes('\n')
	if err != nil {
		Fail("The node did not start. " + nodeLog + " ends:\n" + output(exec.Command("tail", "-n", "5", nodeLog)))
	}
	path, err := filepath.Abs("bin/node.kubeconfig")
	Expect(err).NotTo(HaveOccurred())
	Expect(os.WriteFile(path, config, 0o600)).To(Succeed())
	DeferCleanup(os.Remove, path)

	superviseNode(node, stdin)
	return path
}

// superviseNode stops it after the suite. If it ends sooner, the suite is
// interrupted, or every spec would wait for its timeout.
func superviseNode(node *exec.Cmd, stdin io.Closer) {
	var stopping atomic.Bool
	ended := make(chan error, 1)
	go func() {
		err := node.Wait()
		if !stopping.Load() {
			GinkgoWriter.Println("The node has ended: see " + nodeLog)
			err = errors.Join(err, syscall.Kill(os.Getpid(), syscall.SIGINT))
		}
		ended <- err
	}()
	DeferCleanup(func() {
		stopping.Store(true)
		processes := descendants(node.Process.Pid)
		_ = stdin.Close() // It is closed already if the node has ended.
		Expect(<-ended).To(Succeed(), "the node failed: see "+nodeLog)
		Expect(len(processes)).To(BeNumerically(">", 7), "the node's components")
		Expect(processes).NotTo(ContainElement(BeADirectory()), "the node left processes behind")
	})
}

// descendants returns their directories in /proc.
func descendants(pid int) (dirs []string) {
	lists, err := filepath.Glob("/proc/[0-9]*/status")
	Expect(err).NotTo(HaveOccurred())
	for _, path := range lists {
		// One that cannot be read has just ended.
		status, _ := os.ReadFile(path)
		if strings.Contains(string(status), "\nPPid:\t"+strconv.Itoa(pid)+"\n") {
			dir := filepath.Dir(path)
			child, err := strconv.Atoi(filepath.Base(dir))
			Expect(err).NotTo(HaveOccurred())
			dirs = append(append(dirs, dir), descendants(child)...)
		}
	}
	return dirs
}
