/* glibc declares the address parameter of a socket call as a union, so a definition must too. */
#ifndef FADEN_POSIX_SOCKADDR_H
#define FADEN_POSIX_SOCKADDR_H

#include <sys/socket.h>

#ifdef __GLIBC__
#define FADEN__SOCKADDR __SOCKADDR_ARG
#define FADEN__CONST_SOCKADDR __CONST_SOCKADDR_ARG
#define FADEN__ADDRESS_IN(parameter) (parameter).__sockaddr__
#else
#define FADEN__SOCKADDR struct sockaddr *
#define FADEN__CONST_SOCKADDR const struct sockaddr *
#define FADEN__ADDRESS_IN(parameter) (parameter)
#endif

#endif
