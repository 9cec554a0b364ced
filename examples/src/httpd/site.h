/* What httpd serves, apart from its command line and its logs. */
#ifndef EXAMPLES_HTTPD_SITE_H
#define EXAMPLES_HTTPD_SITE_H

#include <faden/http.h>

/* It must not move, since its routes point to it. */
struct site {
    int root; /* the folder of its files, or -1 */
    faden_http_route routes[16];
};

void site_init(struct site *site, int root);

#endif
