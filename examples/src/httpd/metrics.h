#ifndef EXAMPLES_HTTPD_METRICS_H
#define EXAMPLES_HTTPD_METRICS_H

#include <faden/http.h>

/* A handler that answers with each worker's counters, in the Prometheus text format. */
int send_metrics(faden_http *http, void *unused);

#endif
