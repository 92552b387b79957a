//go:build cluster && linux

package cluster

import (
	"os/exec"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = DescribeTable("Whoever has the built-in role", func(role string, writes bool) {
	install()
	in := newNamespace()
	kubectl("create", "rolebinding", role, "--namespace", in.Name, "--clusterrole", role, "--user", role)
	try := func(args ...string) string {
		answer, _ := exec.Command("kubectl", append(args, "--namespace", in.Name, "--as", role)...).CombinedOutput()
		return string(answer)
	}
	create := func(sample string) string { return try("create", "--filename", "config/samples/"+sample) }
	refused := ContainSubstring("is forbidden")

	Eventually(try).WithArguments("get", "certwright").Should(HavePrefix("No resources found"))
	for _, sample := range []string{"server.yaml", "hmac.yaml"} {
		if writes {
			Eventually(create).WithArguments(sample).Should(HaveSuffix(" created\n"))
		} else {
			Expect(create(sample)).To(refused)
		}
	}
	Expect(create("root.yaml")).To(refused)
	Expect(try("auth", "can-i", "update", "hmackeys", "--subresource=status")).To(Equal("no\n"))
},
	Entry("view reads all three kinds", "view", false),
	Entry("edit also writes requests and HMAC keys, but no authority", "edit", true),
	Entry("admin can do no more", "admin", true),
)
