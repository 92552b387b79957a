# Needs only Go, git and GNU make 3.81 or later.

# One set of flags for the operator, the tools, the control plane and the
# linters, so that Go compiles each package that they share only once.
export CGO_ENABLED := 0
export GOFLAGS := $(shell go env GOFLAGS) -trimpath

MODULES := . hack/compat hack/controlplane hack/helm hack/lint hack/tools
CRDS := config/crd/bases
DIST := dist
VERSION := $(shell awk '$$1 == "appVersion:" { print $$2 }' config/chart/Chart.yaml)
ARCH := $(shell go env GOARCH)
ALL_PLATFORMS := linux-amd64 linux-arm64 darwin-amd64 darwin-arm64
PLATFORMS := $(ALL_PLATFORMS)
COMMANDS := $(ALL_PLATFORMS:%=$(DIST)/certwright-%)
SHA256SUM := $(if $(shell command -v sha256sum),sha256sum,shasum -a 256)
KUBECTL := $(or $(KUBEBUILDER_ASSETS),bin)/kubectl
CONTROLLER_GEN := bin/controller-gen object crd paths=./api/...
RELEASED_COMMANDS := go test -count=1 ./cmd/certwright -run '^TestReleasedCommands$$'

# The race detector needs a C compiler, so it is not the default.
ifeq ($(RACE),1)
GO_TEST := CGO_ENABLED=1 go test -race -tags pkcs11
else
GO_TEST := go test
endif

# The long suites mostly wait for a clock, so one more than the cores keeps those busy.
SUITES := $(shell echo $$(($$(getconf _NPROCESSORS_ONLN) + 1)))

# PKCS#11 needs one too. Only this package differs between the two builds, so
# it alone is checked both ways, and Kubernetes is not compiled once more.
TOKEN := ./internal/keystore/pkcs11/...
HAVE_CC := $(shell command -v $(firstword $(shell go env CC)))

.PHONY: help bench bench-scale fuzz run test test-cluster proof proof-laws proof-traffic proof-clients faults build build-pkcs11 controlplane node
.PHONY: generate image push dist verify compat record-release lint $(COMMANDS)

# Go already uses every core, and builds that run side by side would each
# compile the packages that they have in common.
.NOTPARALLEL:

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  make %-15s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

run: controlplane build ## Try the operator and the samples on a local API server
	@go build -o bin/demo ./hack/demo
	@bin/demo

test: controlplane $(if $(KUBEBUILDER_ASSETS),,bin/kube-controller-manager) build bin/helm ## Run every test that needs no pod; RACE=1 adds the race detector
	$(GO_TEST) -count=1 -timeout=45m -p $(SUITES) ./...
	go -C hack/compat test -count=1 ./...
ifeq ($(RACE),1)
	go test -count=1 $(TOKEN)
else ifneq ($(HAVE_CC),)
	CGO_ENABLED=1 go test -count=1 -tags pkcs11 $(TOKEN)
endif

test-cluster: image bin/images/released.tar bin/debian/workload $(KUBECTL) bin/helm $(if $(CLUSTER),,node) ## Run real pods, on a node of its own or in the cluster of CLUSTER=kubeconfig
	GOOS=linux go build -o bin/debian/workload/usr/bin/ ./test/cluster/peer ./test/cluster/once
	cp $(DIST)/certwright-image.tar bin/images/certwright.tar
	go test -count=1 -timeout=1h -v -tags cluster ./test/cluster -ginkgo.v -ginkgo.fail-on-empty -ginkgo.focus="$$FOCUS" \
		-cluster="$(abspath $(CLUSTER))" -load="$$LOAD"

proof: proof-laws proof-traffic proof-clients ## Run the proofs; about an hour and a half

proof-laws: controlplane build ## Check the six laws in 20,000 generated histories, and replay 10
	$(GO_TEST) -count=1 -timeout=4h -v ./test/laws -run 'Generated|Replay' -histories=20000 -replays=10

proof-traffic: controlplane build ## Rotate under traffic ten times, each with a new seed
	$(GO_TEST) -c -o bin/e2e.test ./test/e2e
	@for run in 1 2 3 4 5 6 7 8 9 10; do \
		echo "Run $$run of 10"; \
		(cd test/e2e && ../../bin/e2e.test -ginkgo.label-filter=proof) || exit 1; \
	done

proof-clients: ## Hold the warnings to Go, OpenSSL, GnuTLS and Java over 4,000 generated chains
	go test -count=1 -timeout=1h ./test/clients -chains=4000

fuzz: ## Run each fuzz target for two minutes, or for FUZZTIME
	hack/fuzz.sh $(or $(FUZZTIME),2m)

bench: controlplane build ## Measure the operator beside a bare client; about 30 minutes, options in BENCH
	go run ./test/bench $(BENCH)
	go test -run '^$$' -bench 'Issue|Chain|Request' ./pkg/issuer ./internal/vet ./internal/plan

bench-scale: controlplane build ## Take 50,000 requests through a backlog, a restart, a failover and a root rotation; about 30 minutes
	go run ./test/bench -only scale $(BENCH)

faults: controlplane build ## Run the fault suite with 200 kills and a new seed
	$(GO_TEST) -count=1 -timeout=45m -v ./test/faults -kills=200

build: ## Build bin/certwright
	go build -o bin/certwright ./cmd/certwright

build-pkcs11: ## Build bin/certwright-pkcs11, which can use a token; needs a C compiler
	CGO_ENABLED=1 go build -tags pkcs11 -o bin/certwright-pkcs11 ./cmd/certwright

generate: bin/controller-gen bin/helm ## Regenerate the CRDs and the chart's copies, the deep-copy methods, the plain manifests and docs/reference.md
	$(CONTROLLER_GEN) output:crd:dir=$(CRDS)
	hack/render-chart.sh config
	go run ./hack/reference $(CRDS) >docs/reference.md

image: $(DIST)/certwright-linux-$(ARCH) ## Write the operator's image to dist/certwright-image.tar, with no container engine
	go run ./hack/image -version $(VERSION) -output $(DIST)/certwright-image.tar certwright:$(VERSION) $<

ifdef IMAGE
push: $(filter $(DIST)/certwright-linux-%,$(PLATFORMS:%=$(DIST)/certwright-%))
endif
push: ## Publish the image for amd64 and arm64 as IMAGE=registry/name:tag
	$(if $(IMAGE),,$(error Say where to push it: make push IMAGE=REGISTRY/certwright:$(VERSION)))
	go run ./hack/image -version $(VERSION) -push $(IMAGE) $^

$(COMMANDS): $(DIST)/certwright-%:
	GOOS=$(firstword $(subst -, ,$*)) GOARCH=$(lastword $(subst -, ,$*)) go build -ldflags "-s -w -X main.version=$(VERSION)" -o $@ ./cmd/certwright

dist: $(PLATFORMS:%=$(DIST)/certwright-%) $(KUBECTL) bin/helm ## Write the command for Linux and macOS, the chart, and install.yaml with the image IMAGE, to dist/
	@mkdir -p $(DIST)
	$(KUBECTL) kustomize config/default --output $(DIST)/install.yaml
ifdef IMAGE
	sed -i.bak 's|image: certwright:.*|image: $(IMAGE)|' $(DIST)/install.yaml && rm $(DIST)/install.yaml.bak
endif
	bin/helm package config/chart --destination $(DIST)
	cd $(DIST) && $(SHA256SUM) install.yaml certwright-$(VERSION).tgz $(PLATFORMS:%=certwright-%) >SHA256SUMS

verify: bin/controller-gen bin/helm compat ## Check that generated files and go.mod files are current, and run compat
	@fresh=$$(mktemp -d) && trap 'rm -rf "$$fresh"' EXIT && \
	$(CONTROLLER_GEN) output:crd:dir="$$fresh/crd" output:object:dir="$$fresh" && \
	cp -R config "$$fresh" && hack/render-chart.sh "$$fresh/config" && { \
		diff -ru config "$$fresh/config" && \
		diff -ru $(CRDS) "$$fresh/crd" && \
		go run ./hack/reference $(CRDS) | diff -u docs/reference.md - && \
		diff -u api/v1/zz_generated.deepcopy.go "$$fresh/zz_generated.deepcopy.go" || \
		{ echo "Generated files are out of date: run 'make generate'." >&2; exit 1; }; }
	@for module in $(MODULES); do \
		go -C $$module mod tidy -diff || \
		{ echo "$$module/go.mod is not tidy: run 'go -C $$module mod tidy'." >&2; exit 1; }; \
	done
	@echo "Generated files and go.mod files are current."

compat: ## Check that the Go API, the CRDs and the commands break nothing that was released
	go -C hack/compat run . ../..
	$(RELEASED_COMMANDS)

record-release: verify ## Record the Go API, the CRDs and the commands as released, unless they break the last release
	go -C hack/compat run . -record ../..
	$(RELEASED_COMMANDS) -record-release
	git rev-parse HEAD >hack/released/commit

lint: bin/golangci-lint ## Run the linters
	go run ./hack/conditions
	bin/golangci-lint run
	cd hack/compat && ../../bin/golangci-lint run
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

NODE_COMMANDS := bin/kube-controller-manager bin/kube-scheduler bin/kubelet bin/kube-proxy

node: bin/debian/node bin/etcd bin/kube-apiserver bin/kubectl $(NODE_COMMANDS)
	go build -o bin/node ./test/rig/node

bin/kube-apiserver bin/kubectl $(NODE_COMMANDS): hack/controlplane/go.mod
	@hack/build-tool.sh $@ $(<D) k8s.io/kubernetes/cmd/$(@F) "$(KUBE_LDFLAGS)"

bin/debian/node: hack/unpack-debs.sh
	@hack/unpack-debs.sh $@ missing containerd runc containernetworking-plugins nftables iproute2

# PostgreSQL brings a compiler and Perl, which are most of its size and are not used.
bin/debian/workload: hack/unpack-debs.sh Makefile
	@hack/unpack-debs.sh $@ all base-files coreutils curl dash default-jre-headless grep libpostgresql-jdbc-java nginx openssl postgresql
	@cd $@/usr && rm -rf lib/*/libLLVM* lib/*/libz3* lib/*/*perl* lib/postgresql/*/lib/bitcode share/doc share/i18n share/locale share/man share/perl

# The last release, for the test of an upgrade. Its manifests stay in bin/released,
# but not its source, which linters and editors would find there.
bin/images/released.tar: hack/released/commit
	@git cat-file -e $$(cat $<) || { echo "This clone lacks the last release: run 'git fetch --unshallow'." >&2; exit 1; }
	rm -rf bin/released && mkdir -p bin/released
	source=$$(mktemp -d) && trap 'rm -rf "$$source"' EXIT && git archive $$(cat $<) | tar -x -C "$$source" && \
	GOOS=linux go -C "$$source" build -buildvcs=false -ldflags "-s -w" -o certwright ./cmd/certwright && \
	mv "$$source/certwright" "$$source/config" bin/released
	go run ./hack/image -version released -output $@ certwright:released bin/released/certwright

bin/controller-gen: hack/tools/go.mod
	@hack/build-tool.sh $@ $(<D) sigs.k8s.io/controller-tools/cmd/controller-gen

bin/helm: hack/helm/go.mod
	@hack/build-tool.sh $@ $(<D) helm.sh/helm/v4/cmd/helm

bin/golangci-lint: hack/lint/go.mod
	@hack/build-tool.sh $@ $(<D) github.com/golangci/golangci-lint/v2/cmd/golangci-lint
