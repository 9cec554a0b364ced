/* Transfers that fetch one small page over and over, on libcurl's multi interface:
 * curl-fetch TRANSFERS URL. Each easy handle is set up once and used again. */
#include "../bench.h"

#include <curl/curl.h>

static const char expected[] = "Hello, World!";

struct transfer {
    CURL *easy;
    char body[64];
    size_t size;
};

static CURLM *multi;
static struct transfer *transfers;
static size_t count;

static size_t keep(char *bytes, size_t one, size_t size, void *arg)
{
    struct transfer *transfer = arg;

    if (size * one > sizeof transfer->body - transfer->size)
        return 0;
    memcpy(transfer->body + transfer->size, bytes, size);
    transfer->size += size;
    return size;
}

static void start(struct transfer *transfer)
{
    transfer->size = 0;
    if (curl_multi_add_handle(multi, transfer->easy) != CURLM_OK)
        quit(EXIT_FAILURE, "curl_multi_add_handle", "failed");
}

static struct transfer *finish(const CURLMsg *message)
{
    char *pointer;
    long status = 0;

    curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &pointer);
    curl_easy_getinfo(message->easy_handle, CURLINFO_RESPONSE_CODE, &status);
    struct transfer *transfer = (void *)pointer;
    if (message->data.result != CURLE_OK || status != 200 ||
        transfer->size != sizeof expected - 1 ||
        memcmp(transfer->body, expected, transfer->size) != 0)
        quit(EXIT_FAILURE, "wrong response", curl_easy_strerror(message->data.result));
    curl_multi_remove_handle(multi, transfer->easy);
    return transfer;
}

static size_t fetch_batch(void)
{
    size_t started = 0;

    for (; started < count && started < FETCH_BATCH; started++)
        start(&transfers[started]);
    for (size_t done = 0; done < FETCH_BATCH;) {
        int unused;

        curl_multi_poll(multi, NULL, 0, 1000, NULL);
        curl_multi_perform(multi, &unused);
        for (const CURLMsg *message; (message = curl_multi_info_read(multi, &unused)); done++) {
            struct transfer *transfer = finish(message);
            if (started++ < FETCH_BATCH)
                start(transfer);
        }
    }
    return FETCH_BATCH;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        quit(EXIT_FAILURE, argv[0], "needs TRANSFERS URL");
    count = parse_count(argv[1]);
    transfers = must_allocate(count, sizeof *transfers);
    multi = curl_multi_init();
    curl_multi_setopt(multi, CURLMOPT_MAXCONNECTS, (long)count);
    for (size_t i = 0; i < count; i++) {
        CURL *easy = transfers[i].easy = curl_easy_init();

        curl_easy_setopt(easy, CURLOPT_URL, argv[2]);
        curl_easy_setopt(easy, CURLOPT_PROXY, "");
        curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
        curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, keep);
        curl_easy_setopt(easy, CURLOPT_WRITEDATA, &transfers[i]);
        curl_easy_setopt(easy, CURLOPT_PRIVATE, &transfers[i]);
    }
    time_rounds(fetch_batch);
    return 0;
}
