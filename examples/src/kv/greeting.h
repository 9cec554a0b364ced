/* The commands with which client libraries start a connection: HELLO, CLIENT, INFO and SELECT. */
#ifndef EXAMPLES_KV_GREETING_H
#define EXAMPLES_KV_GREETING_H

#include "client.h"

command_fn greeting_hello, greeting_client, greeting_info, greeting_select;

#endif
