# Needs only Go, git and GNU make 3.81 or later.

# One set of flags for the operator, the tools, the control plane and the
# linters, so that Go compiles each package that they share only once.
export CGO_ENABLED := 0
export GOFLAGS := $(shell go env GOFLAGS) -trimpath

MODULES := . hack/controlplane hack/lint hack/tools
CRDS := config/crd/bases
CONTROLLER_GEN := bin/controller-gen object crd paths=./api/...

# The race detector needs a C compiler, so it is not the default.
ifeq ($(RACE),1)
GO_TEST := CGO_ENABLED=1 go test -race -tags pkcs11
else
GO_TEST := go test
endif

# PKCS#11 needs one too. Only this package differs between the two builds, so
# it alone is checked both ways, and Kubernetes is not compiled once more.
TOKEN := ./internal/token/...
HAVE_CC := $(shell command -v $(firstword $(shell go env CC)))

.PHONY: help run test build build-pkcs11 controlplane generate verify lint

# Go already uses every core, and builds that run side by side would each
# compile the packages that they have in common.
.NOTPARALLEL:

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  make %-13s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

run: controlplane build ## Try the operator and the samples on a local API server
	@go build -o bin/demo ./hack/demo
	@bin/demo

test: controlplane build ## Run every test; RACE=1 adds the race detector
	$(GO_TEST) -count=1 -timeout=45m ./...
ifeq ($(RACE),1)
	go test -count=1 $(TOKEN)
else ifneq ($(HAVE_CC),)
	CGO_ENABLED=1 go test -count=1 -tags pkcs11 $(TOKEN)
endif

build: ## Build bin/certwright
	go build -o bin/certwright ./cmd/certwright

build-pkcs11: ## Build bin/certwright-pkcs11, which can use a token; needs a C compiler
	CGO_ENABLED=1 go build -tags pkcs11 -o bin/certwright-pkcs11 ./cmd/certwright

generate: bin/controller-gen ## Regenerate the CRDs and the deep-copy methods
	$(CONTROLLER_GEN) output:crd:dir=$(CRDS)

verify: bin/controller-gen ## Check that generated files and go.mod files are current
	@fresh=$$(mktemp -d) && trap 'rm -rf "$$fresh"' EXIT && \
	$(CONTROLLER_GEN) output:crd:dir="$$fresh/crd" output:object:dir="$$fresh" && { \
		diff -ru $(CRDS) "$$fresh/crd" && \
		diff -u api/v1/zz_generated.deepcopy.go "$$fresh/zz_generated.deepcopy.go" || \
		{ echo "Generated files are out of date: run 'make generate'." >&2; exit 1; }; }
	@for module in $(MODULES); do \
		go -C $$module mod tidy -diff || \
		{ echo "$$module/go.mod is not tidy: run 'go -C $$module mod tidy'." >&2; exit 1; }; \
	done
	@echo "Generated files and go.mod files are current."

lint: bin/golangci-lint ## Run the linters
	bin/golangci-lint run
ifneq ($(HAVE_CC),)
	CGO_ENABLED=1 bin/golangci-lint run --build-tags pkcs11 $(TOKEN)
endif

controlplane: ## Build bin/etcd, bin/kube-apiserver and bin/kubectl, unless KUBEBUILDER_ASSETS is set
ifeq ($(KUBEBUILDER_ASSETS),)
controlplane: bin/etcd bin/kube-apiserver bin/kubectl
	@:
else
	@echo "Using the control plane in $(KUBEBUILDER_ASSETS)."
endif

# Kubernetes learns its own version from the linker, and the API server chooses
# its features by it.
KUBE_VERSION := $(shell awk '$$1 == "k8s.io/kubernetes" { print $$2 }' hack/controlplane/go.mod)
KUBE_NUMBERS := $(subst ., ,$(KUBE_VERSION:v%=%))
KUBE_LDFLAGS := $(addprefix -X k8s.io/component-base/version., \
	gitVersion=$(KUBE_VERSION) gitMajor=$(word 1,$(KUBE_NUMBERS)) gitMinor=$(word 2,$(KUBE_NUMBERS)))

bin/etcd: hack/controlplane/go.mod
	@echo "Building the control plane from source. The first time, that takes about 10 minutes on two cores."
	@echo "To use binaries that you already have, set KUBEBUILDER_ASSETS to their directory."
	@hack/build-tool.sh $@ $(<D) go.etcd.io/etcd/server/v3

bin/kube-apiserver bin/kubectl: hack/controlplane/go.mod
	@hack/build-tool.sh $@ $(<D) k8s.io/kubernetes/cmd/$(@F) "$(KUBE_LDFLAGS)"

bin/controller-gen: hack/tools/go.mod
	@hack/build-tool.sh $@ $(<D) sigs.k8s.io/controller-tools/cmd/controller-gen

bin/golangci-lint: hack/lint/go.mod
	@hack/build-tool.sh $@ $(<D) github.com/golangci/golangci-lint/v2/cmd/golangci-lint
