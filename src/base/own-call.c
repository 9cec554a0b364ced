#include "base/own-call.h"

__thread volatile unsigned faden__own_calls;
