/* Members who send and get plain lines, as with nc. */
#ifndef EXAMPLES_CHAT_TERMINAL_H
#define EXAMPLES_CHAT_TERMINAL_H

/* A handler for faden_serve. */
int serve_terminal(int fd, void *unused);

#endif
