// The workloads of faden/uneven.c, on goroutines: go-uneven skynet|sum|tasks COUNT.
//
// Rounds are asked for and answered as bench.h describes.
package main

import (
	"fmt"
	"log"
	"os"
	"strconv"
	"sync"
	"time"
)

const (
	leafSteps = 6400
	longTask  = 200
	shortTask = 10
)

type work func(first, count uint64) uint64

func compute(seed, steps uint64) uint64 {
	state := uint32(seed) + 1
	for step := uint64(0); step < steps; step++ {
		state = (state ^ state>>15) * 2654435761
	}
	return uint64(state)
}

func divide(first, count, parts uint64, each work) (total uint64) {
	var group sync.WaitGroup
	sums, size := make([]uint64, parts), count/parts
	group.Add(len(sums))
	for i := range sums {
		go func(sum *uint64, first uint64) {
			*sum = each(first, size)
			group.Done()
		}(&sums[i], first+uint64(i)*size)
	}
	group.Wait()
	for _, sum := range sums {
		total += sum
	}
	return total
}

func skynet(first, count uint64) uint64 {
	if count == 1 {
		return first
	}
	return divide(first, count, 10, skynet)
}

func sum(first, count uint64) uint64 {
	if count == 1 {
		return compute(first, leafSteps)
	}
	return divide(first, count, 2, sum)
}

func task(first, _ uint64) uint64 {
	if first%2 == 1 {
		return compute(first, leafSteps*shortTask)
	}
	return compute(first, leafSteps*longTask)
}

func main() {
	if len(os.Args) != 3 {
		log.Fatal("needs skynet|sum|tasks COUNT")
	}
	count, err := strconv.ParseUint(os.Args[2], 10, 64)
	batch := map[string]func(){
		"skynet": func() {
			if skynet(0, count) != count*(count-1)/2 {
				log.Fatal("wrong sum")
			}
		},
		"sum":   func() { sum(0, count) },
		"tasks": func() { divide(0, count, count, task) },
	}[os.Args[1]]
	if err != nil || batch == nil {
		log.Fatal("no such workload")
	}

	for {
		var length time.Duration
		if _, err := fmt.Scan(&length); err != nil {
			return
		}
		start, done := time.Now(), uint64(0)
		for ; done == 0 || time.Since(start) < length; done += count {
			batch()
		}
		fmt.Println(done, time.Since(start).Nanoseconds())
	}
}
