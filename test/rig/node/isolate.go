//go:build linux

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	// state is the working directory, and is in memory.
	state = "/run/node"
	// inputs is where the program's argument is mounted, since the node's own
	// directories may hide its path.
	inputs = state + "/inputs"
)

// These are from the range that RFC 2544 keeps for tests. config/ has the pods'.
const (
	nodeName     = "node"
	nodeAddress  = "198.18.0.1"
	apiServer    = nodeAddress + ":6443"
	podRange     = "198.18.1.0/24"
	serviceRange = "198.18.2.0/24"
	// apiService is the address that Kubernetes gives the API server in serviceRange.
	apiService = "198.18.2.1"
)

// kubeletSettings are the sysctls that the kubelet sets unless they have these
// values already. They belong to the whole machine, so it is shown plain files.
var kubeletSettings = []struct{ name, value string }{
	{"vm/overcommit_memory", "1"},
	{"vm/panic_on_oom", "0"},
	{"kernel/panic", "10"},
	{"kernel/panic_on_oops", "1"},
	{"kernel/keys/root_maxkeys", "1000000"},
	{"kernel/keys/root_maxbytes", "25000000"},
}

// isolate furnishes the new namespaces.
func isolate(dir string) error {
	for _, step := range []func() error{
		func() error { return mountFiles(dir) },
		mountProc,
		// The kubelet wants its mounts to reach the runtime. They reach no further,
		// because mountFiles cut the ties to the host.
		func() error { return mount("", "/", "", unix.MS_REC|unix.MS_SHARED) },
		func() error { return unix.Sethostname([]byte(nodeName)) },
		setEnvironment,
		setUpNetwork,
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func mountFiles(dir string) error {
	if err := mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE); err != nil {
		return err
	}
	if err := makeReadOnly("/"); err != nil {
		return err
	}
	if err := os.Chdir(dir); err != nil {
		return err
	}
	for _, target := range []string{"/run", "/var/lib", "/var/log"} {
		if err := mount("tmpfs", target, "tmpfs", 0); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(inputs, 0o700); err != nil {
		return err
	}
	if err := mount(".", inputs, "", unix.MS_BIND); err != nil {
		return err
	}
	return os.Chdir(state)
}

// mountProc leaves writable only the settings of the node's own network.
func mountProc() error {
	if err := mount("proc", "/proc", "proc", 0); err != nil {
		return err
	}
	if err := mount("/proc/sys", "/proc/sys", "", unix.MS_BIND); err != nil {
		return err
	}
	if err := mount("/proc/sys/net", "/proc/sys/net", "", unix.MS_BIND); err != nil {
		return err
	}
	if err := mount("", "/proc/sys", "", unix.MS_REMOUNT|unix.MS_BIND|unix.MS_RDONLY); err != nil {
		return err
	}
	for _, setting := range kubeletSettings {
		file := filepath.Base(setting.name)
		if err := os.WriteFile(file, []byte(setting.value+"\n"), 0o600); err != nil {
			return err
		}
		if err := mount(file, "/proc/sys/"+setting.name, "", unix.MS_BIND); err != nil {
			return err
		}
	}
	return nil
}

func mount(source, target, filesystem string, flags uintptr) error {
	if err := unix.Mount(source, target, filesystem, flags, ""); err != nil {
		return fmt.Errorf("mounting %s: %w", target, err)
	}
	return nil
}

func makeReadOnly(path string) error {
	if err := unix.MountSetattr(unix.AT_FDCWD, path, unix.AT_RECURSIVE, &unix.MountAttr{Attr_set: unix.MOUNT_ATTR_RDONLY}); err != nil {
		return fmt.Errorf("making %s read-only, which needs Linux 5.12: %w", path, err)
	}
	return nil
}

// setEnvironment puts the unpacked packages ahead of the host's own.
func setEnvironment() error {
	var programs, libraries []string
	for _, root := range []string{inputs + "/debian/node", ""} {
		programs = append(programs, root+"/usr/sbin", root+"/usr/bin", root+"/sbin", root+"/bin")
	}
	for _, pattern := range []string{"/usr/lib/*-linux-gnu", "/lib/*-linux-gnu"} {
		matches, err := filepath.Glob(inputs + "/debian/node" + pattern)
		if err != nil {
			return err
		}
		libraries = append(libraries, matches...)
	}
	if err := os.Setenv("PATH", inputs+":"+strings.Join(programs, ":")); err != nil {
		return err
	}
	if err := os.Setenv("LD_LIBRARY_PATH", strings.Join(libraries, ":")); err != nil {
		return err
	}
	return os.Setenv("TMPDIR", state)
}

// setUpNetwork gives the node the default route that Services need. It leads
// to the other end of a link that never leaves the namespace.
func setUpNetwork() error {
	for _, command := range []string{
		"link set lo up",
		"link add eth0 up type veth peer name nowhere",
		"link set nowhere up",
		"address add " + nodeAddress + "/24 dev eth0",
		"route add default dev eth0",
	} {
		if err := run("ip", strings.Fields(command)...); err != nil {
			return err
		}
	}
	return nil
}
