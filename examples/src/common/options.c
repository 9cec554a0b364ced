#include "options.h"

#include <ctype.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

enum {
    EXIT_USAGE = 2,
    MAX_WORKERS = 1024,
    HELP_COLUMN = 20
};

static const char *program = "example";

void make_printable(char *text)
{
    for (char *byte = text; *byte; byte++)
        if (iscntrl((unsigned char)*byte))
            *byte = '?';
}

void complain(const char *format, ...)
{
    char text[512];
    va_list values;

    va_start(values, format);
    (void)vsnprintf(text, sizeof text, format, values);
    va_end(values);
    make_printable(text);
    (void)fprintf(stderr, "%s: %s\n", program, text);
}

static void log_pause(int error, void *unused)
{
    (void)unused;
    complain("new connections have to wait: %s", faden_strerror(error));
}

const faden_serve_options logging_pauses = {.on_pause = log_pause};

_Noreturn static void refuse(const char *subject, const char *problem)
{
    complain("%s %s (try --help)", subject, problem);
    exit(EXIT_USAGE);
}

static void describe(const struct flag *flag)
{
    const int width = printf("  %s %s", flag->name, flag->placeholder);

    printf("%*s%s", width < HELP_COLUMN ? HELP_COLUMN - width : 1, "", flag->help);
    if (flag->number && *flag->number)
        printf(" (default: %d)", *flag->number);
    else if (flag->text && *flag->text)
        printf(" (default: %s)", *flag->text);
    putchar('\n');
}

_Noreturn static void help(const struct options *options, const struct flag *workers)
{
    const char *address = options->address;

    printf("usage: %s [--workers N]", program);
    for (const struct flag *flag = options->flags; flag && flag->name; flag++)
        printf(flag->required ? " %s %s" : " [%s %s]", flag->name, flag->placeholder);
    for (int i = 0; i < options->peer_count; i++)
        printf(" ADDRESS");
    if (options->takes_urls)
        printf(" URL...");
    printf("%s\n%s\n\n", address ? " [ADDRESS]" : "", options->summary);
    describe(workers);
    for (const struct flag *flag = options->flags; flag && flag->name; flag++)
        describe(flag);
    if (!options->takes_urls)
        describe(
            &(struct flag){"ADDRESS", "", "HOST:PORT, [IPV6]:PORT or unix:PATH", .text = &address});
    exit(EXIT_SUCCESS);
}

static bool names(const char *word, const struct flag *flag)
{
    const size_t length = strcspn(word, "=");

    return length == strlen(flag->name) && memcmp(word, flag->name, length) == 0;
}

static const struct flag *find_flag(const struct flag *flags, const char *word)
{
    for (const struct flag *flag = flags; flag && flag->name; flag++)
        if (names(word, flag))
            return flag;
    refuse(word, "is not an option");
}

static void set_flag(const struct flag *flag, const char *value)
{
    if (!value)
        refuse(flag->name, "needs a value");
    if (flag->text) {
        *flag->text = value;
        return;
    }

    char *end;
    const long long number = strtoll(value, &end, 10);
    if (*end || number < 1 || number > INT_MAX)
        refuse(flag->name, "needs a positive whole number");
    *flag->number = (int)number;
}

static void set_addresses(struct options *options, char **addresses, int count)
{
    if (options->takes_urls && count == 0)
        refuse("a URL", "is missing");
    if (options->takes_urls)
        options->peer_count = count;
    const int most = options->address ? 1 : options->peer_count;

    if (count > most)
        refuse(addresses[most], "is one address too many");
    if (count < options->peer_count)
        refuse("an address", "is missing");
    if (options->address && count == 1)
        options->address = addresses[0];
    options->peers = addresses;
}

void parse_options(struct options *options, int argc, char **argv)
{
    const struct flag workers = {"--workers", "N", "threads that run fibers",
                                 .number = &options->config.workers};
    const char *slash = strrchr(argv[0], '/');
    int address_count = 0;

    program = slash ? slash + 1 : argv[0];
    options->config.workers = 1;
    for (int i = 1; i < argc; i++)
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0)
            help(options, &workers);

    for (int i = 1; i < argc; i++) {
        char *word = argv[i];

        if (word[0] == '-') {
            const struct flag *flag =
                names(word, &workers) ? &workers : find_flag(options->flags, word);
            const char *equals = strchr(word, '=');

            set_flag(flag, equals ? equals + 1 : argv[++i]);
        } else {
            argv[1 + address_count++] = word;
        }
    }

    set_addresses(options, argv + 1, address_count);
    for (const struct flag *flag = options->flags; flag && flag->name; flag++)
        if (flag->required && !*flag->text)
            refuse(flag->name, "is required");
    if (options->config.workers > MAX_WORKERS)
        refuse("--workers", "is at most 1024");
}

/* The soft limit is often 1,024, for the sake of select(), which faden does not use. */
static void raise_descriptor_limit(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        (void)setrlimit(RLIMIT_NOFILE, &limit);
    }
}

struct launch {
    faden_fn *fn;
    void *arg;
    bool started;
};

static int start(void *arg)
{
    struct launch *launch = arg;

    launch->started = true;
    return launch->fn(launch->arg);
}

static int run(const faden_config *config, faden_fn *fn, void *arg)
{
    struct launch launch = {fn, arg, false};

    raise_descriptor_limit();
    const int result = faden_run(config, start, &launch);
    if (!launch.started) {
        const char *reason = faden_backend_reason();

        complain(*reason ? "cannot start: %s (%s)" : "cannot start: %s%s", faden_strerror(result),
                 reason);
    }
    return result < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

int run_client(const struct options *options, faden_fn *fn, void *arg)
{
    return run(&options->config, fn, arg);
}

struct server {
    const char *address;
    int (*serve)(int listener, void *arg);
    void *arg;
};

static bool is_for_datagrams(int fd)
{
    int type;

    return getsockopt(fd, SOL_SOCKET, SO_TYPE, &type, &(socklen_t){sizeof type}) == 0 &&
           type == SOCK_DGRAM;
}

/* This is the main fiber, so whoever reads the announcement may connect, or send a signal. */
static int listen_and_serve(void *arg)
{
    const struct server *server = arg;
    char bound[FADEN_ADDRESS_SIZE];

    const int listener = faden_listen(server->address);
    if (listener < 0) {
        complain("cannot listen on %s: %s", server->address, faden_strerror(listener));
        return listener;
    }
    if (is_for_datagrams(listener)) {
        complain("cannot listen on %s: this server takes connections, not datagrams",
                 server->address);
        faden_close(listener);
        return -EPROTOTYPE;
    }
    const bool known = faden_local_address(listener, bound, sizeof bound) >= 0;
    printf("listening on %s\n", known ? bound : server->address);
    (void)fflush(stdout);

    const int result = server->serve(listener, server->arg);
    if (result >= 0 || result == -ECANCELED)
        return 0;
    complain("stopped serving: %s", faden_strerror(result));
    return result;
}

int run_server(const struct options *options, int (*serve)(int listener, void *arg), void *arg)
{
    struct server server = {options->address, serve, arg};
    faden_config config = options->config;

    config.stop_on_signal = true;
    return run(&config, listen_and_serve, &server);
}
