package workload

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"time"
)

// Handshake connects a client to a server over loopback TCP, and returns what
// each made of it. It has succeeded only when the server's greeting arrives: a
// TLS 1.3 client finishes before the server has judged its certificate.
func Handshake(server, client *tls.Config) (atServer, atClient tls.ConnectionState, err error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return atServer, atClient, err
	}
	defer listener.Close()
	dialled, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		return atServer, atClient, err
	}
	defer dialled.Close()
	accepted, err := listener.Accept()
	if err != nil {
		return atServer, atClient, err
	}
	defer accepted.Close()
	// A reset leaves no port in TIME_WAIT, of which a long run would use up all.
	deadline := time.Now().Add(time.Minute)
	if err := errors.Join(accepted.(*net.TCPConn).SetLinger(0), accepted.SetDeadline(deadline), dialled.SetDeadline(deadline)); err != nil {
		return atServer, atClient, err
	}

	serverEnd := tls.Server(accepted, server)
	clientEnd := tls.Client(dialled, client)
	greeted := make(chan error, 1)
	go func() {
		_, err := serverEnd.Write([]byte{1})
		greeted <- err
	}()
	_, err = io.ReadFull(clientEnd, make([]byte, 1))
	err = errors.Join(err, <-greeted)
	return serverEnd.ConnectionState(), clientEnd.ConnectionState(), err
}
