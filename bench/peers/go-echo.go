// An echo server with a goroutine for each connection: go-echo PORT.
package main

import (
	"log"
	"net"
	"os"
	"sync"
)

type buffer [16 * 1024]byte

var buffers = sync.Pool{New: func() any { return new(buffer) }}

func echo(client net.Conn) {
	defer client.Close()
	bytes := buffers.Get().(*buffer)
	defer buffers.Put(bytes)
	for {
		size, err := client.Read(bytes[:])
		if err != nil {
			return
		}
		if _, err := client.Write(bytes[:size]); err != nil {
			return
		}
	}
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("needs PORT")
	}
	listener, err := net.Listen("tcp", "127.0.0.1:"+os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	for {
		client, err := listener.Accept()
		if err != nil {
			log.Fatal(err)
		}
		go echo(client)
	}
}
