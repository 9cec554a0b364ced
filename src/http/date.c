#include "http/date.h"

#include "http/syntax.h"

#include <faden/time.h>

enum {
    DAY = 24 * 60 * 60,
    AVERAGE_YEAR = 31556952,
    THURSDAY = 4 /* the first day of 1970 */
};

static const char weekdays[7][4] = {"Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"};
static const char months[12][4] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                   "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};

static int leap_years_through(int year)
{
    return year / 4 - year / 100 + year / 400;
}

/* The first day of a month, counted from 1970. January is 0, and 12 is the next January. */
static int first_day(int year, int month)
{
    static const int before[13] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    int leap_days = leap_years_through(month > 1 ? year : year - 1) - leap_years_through(1969);
    return (year - 1970) * 365 + leap_days + before[month];
}

static void put_two_digits(char *out, int number)
{
    out[0] = (char)('0' + number / 10);
    out[1] = (char)('0' + number % 10);
}

void faden__http_format_date(char out[static FADEN__HTTP_DATE_SIZE + 1], int64_t time)
{
    int64_t latest = (int64_t)first_day(10000, 0) * DAY - 1;
    time = time < 0 ? 0 : time;
    time = time > latest ? latest : time;
    int day = (int)(time / DAY);
    int second = (int)(time % DAY);

    int year = 1970 + (int)(time / AVERAGE_YEAR) + 1;
    while (first_day(year, 0) > day)
        year--;
    int month = 11;
    while (month > 0 && first_day(year, month) > day)
        month--;

    memcpy(out, "Www, DD Mmm YYYY hh:mm:ss GMT", FADEN__HTTP_DATE_SIZE + 1);
    memcpy(out, weekdays[(day + THURSDAY) % 7], 3);
    put_two_digits(out + 5, day - first_day(year, month) + 1);
    memcpy(out + 8, months[month], 3);
    put_two_digits(out + 12, year / 100);
    put_two_digits(out + 14, year % 100);
    put_two_digits(out + 17, second / 3600);
    put_two_digits(out + 20, second / 60 % 60);
    put_two_digits(out + 23, second % 60);
}

const char *faden__http_date_now(void)
{
    static __thread struct {
        int64_t time;
        char text[FADEN__HTTP_DATE_SIZE + 1];
    } last __attribute__((tls_model("initial-exec"))) = {.time = -1};
    int64_t now = faden_wall_clock() / FADEN_SEC;
    if (now != last.time) {
        last.time = now;
        faden__http_format_date(last.text, now);
    }
    return last.text;
}

struct date {
    int year, month, day, hour, minute, second;
};

/* The member that a letter of a layout is a digit of, or NULL. */
static int *member(struct date *date, char letter)
{
    static const char letters[] = "ydhms";
    int *members[] = {&date->year, &date->day, &date->hour, &date->minute, &date->second};
    const char *found = strchr(letters, letter);
    return found ? members[found - letters] : NULL;
}

/* In a layout b is a month's name, _ is a space or a digit of the day, the letters that member
 * knows are digits, and the rest stands for itself. */
static bool scan(const char *text, const char *layout, struct date *date)
{
    *date = (struct date){0};
    for (; *layout != '\0'; layout++, text++) {
        int *number = *layout == '_' && *text != ' ' ? &date->day : member(date, *layout);
        if (number) {
            if (!faden__http_is(*text, FADEN__HTTP_DIGIT))
                return false;
            *number = *number * 10 + (*text - '0');
        } else if (*layout == 'b') {
            while (strncmp(text, months[date->month], 3) != 0)
                if (++date->month == 12)
                    return false;
            text += 2;
        } else if (*layout != '_' && *layout != *text) {
            return false;
        }
    }
    return *text == '\0';
}

bool faden__http_parse_date(const char *text, int64_t now, int64_t *time)
{
    struct date date;
    text += faden__http_span(text, FADEN__HTTP_TOKEN); /* the weekday adds nothing */
    if (scan(text, ", dd-b-yy hh:mm:ss GMT", &date)) {
        int latest_year = 1970 + (int)(now / AVERAGE_YEAR) + 50;
        date.year = latest_year - (latest_year - date.year) % 100;
    } else if (!scan(text, ", dd b yyyy hh:mm:ss GMT", &date) &&
               !scan(text, " b _d hh:mm:ss yyyy", &date)) {
        return false;
    }

    int day = first_day(date.year, date.month) + date.day - 1;
    if (date.day == 0 || day >= first_day(date.year, date.month + 1) || date.hour > 23 ||
        date.minute > 59 || date.second > 60)
        return false;
    *time = (((int64_t)day * 24 + date.hour) * 60 + date.minute) * 60 + date.second;
    return true;
}
