// Goroutines that fetch one small page over and over, on one net/http client: go-fetch COUNT URL.
//
// Rounds are asked for and answered as bench.h describes.
package main

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"time"
)

const batch = 2000 // FETCH_BATCH in bench.h

func fetch(client *http.Client, url string) {
	response, err := client.Get(url)
	if err != nil {
		log.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != 200 || string(body) != "Hello, World!" {
		log.Fatal("wrong response")
	}
}

func fetchBatch(client *http.Client, url string, count int) {
	var group sync.WaitGroup
	left := int32(batch)
	for i := 0; i < count; i++ {
		group.Add(1)
		go func() {
			defer group.Done()
			for atomic.AddInt32(&left, -1) >= 0 {
				fetch(client, url)
			}
		}()
	}
	group.Wait()
}

func main() {
	if len(os.Args) != 3 {
		log.Fatal("needs COUNT URL")
	}
	count, err := strconv.Atoi(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	client := &http.Client{
		Transport: &http.Transport{MaxIdleConnsPerHost: count, DisableCompression: true},
	}
	for {
		var length time.Duration
		if _, err := fmt.Scan(&length); err != nil {
			return
		}
		start, requests := time.Now(), 0
		for ; requests == 0 || time.Since(start) < length; requests += batch {
			fetchBatch(client, os.Args[2], count)
		}
		fmt.Println(requests, time.Since(start).Nanoseconds())
	}
}
