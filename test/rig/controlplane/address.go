package controlplane

import (
	"fmt"
	"math/rand/v2"
	"net"
	"strconv"
)

const loopback = "127.0.0.1"

// The kernel hands out higher ports than these, to listeners and to connections
// alike. So it would give one of those away while its server is starting or dead.
const firstPort, lastPort = 10000, 32767

// ChooseAddresses sets each address to a free port on loopback, for another process
// to listen on. It holds every port until it has them all, so that no two are the same.
func ChooseAddresses(addresses ...*string) error {
	for _, address := range addresses {
		listener, err := listenOnFreePort()
		if err != nil {
			return err
		}
		defer listener.Close()
		*address = listener.Addr().String()
	}
	return nil
}

func listenOnFreePort() (listener net.Listener, err error) {
	for range 100 {
		port := firstPort + rand.IntN(lastPort-firstPort+1)
		listener, err = net.Listen("tcp", net.JoinHostPort(loopback, strconv.Itoa(port)))
		if err == nil {
			return listener, nil
		}
	}
	return nil, fmt.Errorf("finding a free port: %w", err)
}
