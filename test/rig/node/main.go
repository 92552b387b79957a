//go:build linux

// Node runs a whole Kubernetes cluster of one node, with real pods, for `make test-cluster`.
//
//	node DIR
//
// DIR holds the Kubernetes commands, Debian's container runtime in debian/node,
// and archives of the images in images/. Once pods can run, it prints an
// administrator's kubeconfig on one line. Its components log to standard error.
// It ends when its standard input does.
//
// It needs root to make namespaces. In those it has no route out, and sees the
// host's files, cgroups and kernel settings read-only. However it ends, the
// kernel then kills its processes and frees its files.
package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"runtime"
	"syscall"
)

// insideVariable tells the program that it has been started again, in its namespaces.
const insideVariable = "CERTWRIGHT_NODE_INSIDE"

func main() {
	var err error
	switch {
	case len(os.Args) != 2:
		err = errors.New("give the directory that `make test-cluster` fills, which is bin")
	case os.Geteuid() != 0:
		err = errors.New("a kubelet needs root: run this with sudo")
	case os.Getenv(insideVariable) == "":
		err = enterNamespaces(os.Args[1])
	default:
		err = runInside(os.Args[1])
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "node:", err)
		os.Exit(1)
	}
}

func enterNamespaces(dir string) error {
	// A socket stays in the network where it was made. This one is the only way in.
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return err
	}
	socket, err := listener.File()
	if err != nil {
		return err
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}

	// Process 1 inherits the runtime's orphans, and a shell reaps them while it waits.
	shell := exec.Command("/bin/sh", "-c", `"$@"; exit`, "init", self, dir)
	shell.Env = []string{insideVariable + "=true"}
	shell.Stdin, shell.Stdout, shell.Stderr = os.Stdin, os.Stdout, os.Stderr
	shell.ExtraFiles = []*os.File{socket}
	shell.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: syscall.CLONE_NEWNS | syscall.CLONE_NEWNET | syscall.CLONE_NEWPID | syscall.CLONE_NEWUTS | syscall.CLONE_NEWIPC,
		Pdeathsig:  syscall.SIGKILL,
	}
	// That signal comes when the thread that started it ends.
	runtime.LockOSThread()
	if err := shell.Start(); err != nil {
		return fmt.Errorf("making namespaces: %w; a container has to be privileged for that", err)
	}
	return shell.Wait()
}

func runInside(dir string) error {
	// Without this socket it was started by hand, and would change the host's mounts.
	socket := os.NewFile(3, "listener")
	listener, err := net.FileListener(socket)
	if err != nil {
		return fmt.Errorf("unset %s: %w", insideVariable, err)
	}
	if err := socket.Close(); err != nil {
		return err
	}

	ended := make(chan error)
	go func() {
		_, err := io.Copy(io.Discard, os.Stdin)
		ended <- err
	}()
	go func() { ended <- serve(dir, listener, ended) }()
	return <-ended
}

func serve(dir string, listener net.Listener, ended chan<- error) error {
	if err := isolate(dir); err != nil {
		return err
	}
	admin, err := writeCredentials()
	if err != nil {
		return err
	}
	if err := startComponents(ended); err != nil {
		return err
	}
	kubeconfig, err := admin.kubeconfig(listener.Addr().String())
	if err != nil {
		return err
	}
	fmt.Printf("%s\n", kubeconfig)
	return forward(listener)
}

// forward joins each connection from the host to the API server.
func forward(listener net.Listener) error {
	for {
		client, err := listener.Accept()
		if err != nil {
			return err
		}
		server, err := net.Dial("tcp", apiServer)
		if err != nil {
			return err
		}
		go relay(client, server)
		go relay(server, client)
	}
}

func relay(to, from net.Conn) {
	_, _ = io.Copy(to, from) // Either end learns of an error from the closing.
	_ = to.Close()
}
