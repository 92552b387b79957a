# docker buildx build --platform linux/amd64,linux/arm64 --tag certwright .

# The compiler runs natively and cross-compiles, so no emulator is needed.
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags '-s -w' -o /certwright ./cmd/certwright

# The operator talks only to the API server, whose CA the kubelet mounts, so it
# needs no system roots either.
FROM scratch
COPY --from=build /certwright /src/LICENSE /
# Numeric, so that the kubelet can enforce runAsNonRoot.
USER 65532:65532
ENTRYPOINT ["/certwright"]
CMD ["operator"]
