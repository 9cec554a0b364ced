// A web server on net/http: go-http PORT ROOT.
package main

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"strconv"
)

// The loop of load/work.h.
func work(reply http.ResponseWriter, request *http.Request) {
	steps, _ := strconv.Atoi(request.URL.Path[len("/work/"):])
	state := uint64(1)
	for ; steps > 0; steps-- {
		state ^= state << 13
		state ^= state >> 7
		state ^= state << 17
	}
	fmt.Fprintf(reply, "0 %d\n", state&1)
}

func main() {
	if len(os.Args) != 3 {
		log.Fatal("needs PORT ROOT")
	}
	http.HandleFunc("/hello", func(reply http.ResponseWriter, _ *http.Request) {
		reply.Header().Set("Content-Type", "text/plain")
		io.WriteString(reply, "Hello, World!")
	})
	http.HandleFunc("/work/", work)
	http.Handle("/", http.FileServer(http.Dir(os.Args[2])))
	log.Fatal(http.ListenAndServe("127.0.0.1:"+os.Args[1], nil))
}
