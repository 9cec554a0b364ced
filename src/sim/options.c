#include "sim/options.h"

#include "sim/buffers.h"
#include "sim/connection.h"

#include <netinet/tcp.h>

enum {
    SMALLEST_BUFFER = 2304,
    LARGEST_BUFFER = 1 << 28
};

const struct faden__sim_options faden__sim_default_options = {
    .send_buffer = 256 << 10,
    .receive_buffer = 208 << 10,
    .keep_idle = 7200,
    .keep_interval = 75,
    .keep_count = 9,
    .largest_segment = 1460,
};

struct setting {
    int level, option;
    size_t offset;
    int least, most; /* if both are 0, it is on or off */
};

#define AT(field) offsetof(struct faden__sim_options, field)

static const struct setting settings[] = {
    {SOL_SOCKET, SO_SNDBUF, AT(send_buffer), 0, INT32_MAX},
    {SOL_SOCKET, SO_RCVBUF, AT(receive_buffer), 0, INT32_MAX},
    {SOL_SOCKET, SO_REUSEADDR, AT(reuses_address), 0, 0},
    {SOL_SOCKET, SO_REUSEPORT, AT(reuses_port), 0, 0},
    {SOL_SOCKET, SO_BROADCAST, AT(broadcasts), 0, 0},
    {SOL_SOCKET, SO_KEEPALIVE, AT(keeps_alive), 0, 0},
    {IPPROTO_TCP, TCP_KEEPIDLE, AT(keep_idle), 1, INT16_MAX},
    {IPPROTO_TCP, TCP_KEEPINTVL, AT(keep_interval), 1, INT16_MAX},
    {IPPROTO_TCP, TCP_KEEPCNT, AT(keep_count), 1, INT8_MAX},
    {IPPROTO_TCP, TCP_USER_TIMEOUT, AT(user_timeout), 0, INT32_MAX},
    {IPPROTO_TCP, TCP_NODELAY, AT(no_delay), 0, 0},
    {IPPROTO_TCP, TCP_CORK, AT(cork), 0, 0},
    {IPPROTO_TCP, TCP_QUICKACK, AT(quick_ack), 0, 0},
    {IPPROTO_TCP, TCP_MAXSEG, AT(largest_segment), 0, INT16_MAX},
    {IPPROTO_IP, IP_TOS, AT(type_of_service), 0, UINT8_MAX},
};

/* On a 32-bit CPU the numbers depend on the size of time_t, which the program chooses. */
static bool is_timeout(int option)
{
#ifdef SO_RCVTIMEO_NEW
    return option == SO_RCVTIMEO_OLD || option == SO_SNDTIMEO_OLD || option == SO_RCVTIMEO_NEW ||
           option == SO_SNDTIMEO_NEW;
#else
    return option == SO_RCVTIMEO || option == SO_SNDTIMEO;
#endif
}

static int protocol_of(const struct faden__sim_socket *socket)
{
    if (socket->family == AF_UNIX)
        return 0;
    return socket->protocol->type == SOCK_STREAM ? IPPROTO_TCP : IPPROTO_UDP;
}

static const struct setting *find_setting(const struct faden__sim_socket *socket, int level,
                                          int option)
{
    if (level == IPPROTO_TCP && protocol_of(socket) != IPPROTO_TCP)
        return NULL;
    for (size_t i = 0; i < sizeof settings / sizeof *settings; i++)
        if (settings[i].level == level && settings[i].option == option)
            return &settings[i];
    return NULL;
}

static int *value_of(struct faden__sim_socket *socket, const struct setting *setting)
{
    return (int *)(void *)((char *)&socket->options + setting->offset);
}

/* Returns false if there is no such option. */
static bool get_fact(struct faden__sim_socket *socket, int option, int *value)
{
    switch (option) {
    case SO_TYPE:
        *value = socket->protocol->type;
        return true;
    case SO_DOMAIN:
        *value = socket->family;
        return true;
    case SO_PROTOCOL:
        *value = protocol_of(socket);
        return true;
    case SO_ACCEPTCONN:
        *value = socket->listens;
        return true;
    case SO_ERROR:
        *value = -faden__sim_take_error(socket);
        return true;
    default:
        return false;
    }
}

static int give(void *out, socklen_t *length, const void *value, size_t size)
{
    *length = (socklen_t)faden__sim_min(*length, size);
    memcpy(out, value, *length);
    return 0;
}

int faden__sim_get_option(struct faden__sim_socket *socket, int level, int option, void *value,
                          socklen_t *length)
{
    if (!value || !length)
        return -EFAULT;
    if (level == SOL_SOCKET && option == SO_LINGER)
        return give(value, length, &socket->options.linger, sizeof socket->options.linger);
    int fact;
    if (level == SOL_SOCKET && get_fact(socket, option, &fact))
        return give(value, length, &fact, sizeof fact);
    const struct setting *setting = find_setting(socket, level, option);
    return setting ? give(value, length, value_of(socket, setting), sizeof(int)) : -ENOPROTOOPT;
}

/* Linux doubles what it is asked for. */
static int buffer_size(int asked)
{
    if (asked > LARGEST_BUFFER / 2)
        return LARGEST_BUFFER;
    return 2 * asked > SMALLEST_BUFFER ? 2 * asked : SMALLEST_BUFFER;
}

static int set_number(struct faden__sim_socket *socket, int level, int option, int number)
{
    /* An IPv6 socket always takes IPv4 too. */
    if (level == IPPROTO_IPV6 && option == IPV6_V6ONLY && socket->family == AF_INET6 && !number)
        return 0;
    const struct setting *setting = find_setting(socket, level, option);
    if (!setting)
        return -ENOPROTOOPT;
    if (!setting->most)
        number = number != 0;
    else if (number < setting->least || number > setting->most)
        return -EINVAL;
    if (level == SOL_SOCKET && (option == SO_SNDBUF || option == SO_RCVBUF))
        number = buffer_size(number);
    *value_of(socket, setting) = number;
    if (socket->end)
        faden__sim_end_reconfigure(socket->end);
    return 0;
}

int faden__sim_set_option(struct faden__sim_socket *socket, int level, int option,
                          const void *value, socklen_t length)
{
    bool is_linger = level == SOL_SOCKET && option == SO_LINGER;
    if (length < (is_linger ? sizeof(struct linger) : sizeof(int)))
        return -EINVAL;
    if (!value)
        return -EFAULT;
    if (is_linger) {
        memcpy(&socket->options.linger, value, sizeof(struct linger));
        return 0;
    }
    /* faden's calls pass over these on a real socket too. */
    if (level == SOL_SOCKET && is_timeout(option))
        return 0;
    int number;
    memcpy(&number, value, sizeof number);
    return set_number(socket, level, option, number);
}
