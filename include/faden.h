/* faden: fibers for network servers. This header includes the whole core. */
#ifndef FADEN_H
#define FADEN_H

#include <faden/channel.h>
#include <faden/context.h>
#include <faden/debug.h>
#include <faden/error.h>
#include <faden/fiber.h>
#include <faden/file.h>
#include <faden/io.h>
#include <faden/net.h>
#include <faden/process.h>
#include <faden/random.h>
#include <faden/signal.h>
#include <faden/sim.h>
#include <faden/stream.h>
#include <faden/sync.h>
#include <faden/time.h>
#include <faden/version.h>

#endif
