// Two goroutines that pass a number back and forth over unbuffered channels: go-message free|locked.
//
// Left free, they mostly end up on one thread. Locked to threads, each message crosses between two.
// Rounds are asked for and answered as bench.h describes.
package main

import (
	"fmt"
	"log"
	"os"
	"runtime"
	"time"
)

const exchanges = 500

func main() {
	if len(os.Args) != 2 {
		log.Fatal("needs free|locked")
	}
	settle := func() {
		if os.Args[1] == "locked" {
			runtime.LockOSThread()
		}
	}
	questions, answers := make(chan int), make(chan int)
	go func() {
		settle()
		for number := range questions {
			answers <- number
		}
	}()
	settle()

	for {
		var length time.Duration
		if _, err := fmt.Scan(&length); err != nil {
			return
		}
		start, messages := time.Now(), 0
		for ; time.Since(start) < length; messages += 2 * exchanges {
			for question := 0; question < exchanges; question++ {
				questions <- question
				if <-answers != question {
					log.Fatal("wrong answer")
				}
			}
		}
		fmt.Println(messages, time.Since(start).Nanoseconds())
	}
}
