/* A libFuzzer target for src/net/address.c. Whatever is refused has a reason, whatever is accepted
 * is well formed, and a numeric or Unix address survives a trip through text. */
#include "net/address.h"

#include <faden/net.h>

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void insist(bool claim)
{
    if (!claim)
        abort();
}

static void check_round_trip(const struct faden__address *address)
{
    const struct faden__endpoint *endpoint = &address->endpoint;
    char text[FADEN_ADDRESS_SIZE];
    char again[FADEN_ADDRESS_SIZE];
    struct faden__address parsed;
    insist(faden_format_address(&endpoint->any, endpoint->length, text, sizeof text) == 0);
    insist(faden__address_parse(&parsed, text) == 0);
    insist(parsed.form == address->form);
    endpoint = &parsed.endpoint;
    insist(faden_format_address(&endpoint->any, endpoint->length, again, sizeof again) == 0);
    insist(strcmp(text, again) == 0);
}

static void check_parse(const char *text)
{
    struct faden__address address;
    int result = faden__address_parse(&address, text);
    if (result < 0)
        insist(-result >= FADEN_EADDR_NO_PORT && -result <= FADEN_EADDR_ACTIVATION);
    else if (address.form == FADEN__NUMERIC || address.form == FADEN__UNIX)
        check_round_trip(&address);
    else if (address.form == FADEN__NAMED)
        insist(strstr(text, address.name) && !strpbrk(address.name, " :/[]%\n"));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = strndup((const char *)data, size);
    insist(text != NULL);
    check_parse(text);
    free(text);

    /* The same bytes, as an address from the kernel. */
    char formatted[FADEN_ADDRESS_SIZE];
    int result = faden_format_address((const struct sockaddr *)(const void *)data, (socklen_t)size,
                                      formatted, sizeof formatted);
    insist(result != -ENOSPC && (result == 0) == (formatted[0] != '\0'));
    return 0;
}
