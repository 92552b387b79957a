# docker buildx build --platform linux/amd64,linux/arm64 --tag certwright .
# Add --target pkcs11 for an image that can load a PKCS#11 library.

FROM --platform=$BUILDPLATFORM golang:1.26-trixie AS source
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .

# The compiler runs natively and cross-compiles, so no emulator is needed.
FROM source AS build
ARG TARGETOS TARGETARCH VERSION
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags "-s -w -X main.version=$VERSION" -o /certwright ./cmd/certwright

# This one needs the target's C compiler, so for another platform it is emulated.
FROM golang:1.26-trixie AS build-pkcs11
WORKDIR /src
COPY --from=source /go/pkg/mod /go/pkg/mod
COPY --from=source /src .
ARG VERSION
RUN CGO_ENABLED=1 \
    go build -tags pkcs11 -trimpath -ldflags "-s -w -X main.version=$VERSION" -o /certwright ./cmd/certwright

# A token's library needs a C library and a loader. Add it in an image made from this one.
FROM debian:trixie-slim AS pkcs11
COPY --from=build-pkcs11 /certwright /src/LICENSE /
USER 65532:65532
ENTRYPOINT ["/certwright"]
CMD ["operator"]

# The last stage is the default. The operator talks only to the API server,
# whose CA the kubelet mounts, so it needs no system roots either.
FROM scratch AS static
COPY --from=build /certwright /src/LICENSE /
# Numeric, so that the kubelet can enforce runAsNonRoot.
USER 65532:65532
ENTRYPOINT ["/certwright"]
CMD ["operator"]
