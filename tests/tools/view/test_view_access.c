#include "tools/view/access.h"

#include "tests/support/unit.h"

#include <string.h>

/* Opens no socket. */
static struct access access_at(const char *listen_address, struct view_settings settings)
{
    union address address;
    struct error error;
    assert_true(address_parse(&address, listen_address, &error));
    return access_for(&address, &settings);
}

static bool is_allowed(const struct access *access, const char *host, const char *origin)
{
    return !access_refusal(access, (struct credentials){host, origin, access->token});
}

TEST(only_loopback_needs_no_token)
{
    const char *const local[] = {"8080", "localhost:1", "127.0.0.2:80", "[::1]:80"};
    const char *const remote[] = {"0.0.0.0:80", "[::]:80", "192.0.2.7:80", "[2001:db8::7]:80"};
    for (size_t i = 0; i < COUNT_OF(local); i++) {
        assert_string_equal(access_at(local[i], (struct view_settings){0}).token, "");
        struct access access = access_at(remote[i], (struct view_settings){0});
        assert_int_equal(strspn(access.token, "0123456789abcdef"), TOKEN_DIGITS);
        assert_string_not_equal(access.token,
                                access_at(remote[i], (struct view_settings){0}).token);
        assert_true(is_allowed(&access, "192.0.2.7:80", NULL));
        assert_non_null(access_refusal(&access, (struct credentials){"localhost"}));
    }
}

TEST(the_host_header_must_name_this_computer)
{
    struct access local = access_at("80", (struct view_settings){0});
    struct access remote =
        access_at("0.0.0.0:80", (struct view_settings){.host = "burger.example"});
    snprintf(remote.own_name, sizeof remote.own_name, "burger");
    const char *const always[] = {"localhost", "LocalHost:9", "127.0.0.1:80", "[::1]:80", "[::1]"};
    const char *const remote_only[] = {"burger", "Burger.local:80", "burger.example:80",
                                       "192.0.2.7"};
    const char *const never[] = {NULL,
                                 "",
                                 ":80",
                                 "localhost.example",
                                 "127.0.0.1.example:80",
                                 "burger.local.example",
                                 "localhost:80@other.example",
                                 "[",
                                 "[]"};
    for (size_t i = 0; i < COUNT_OF(always); i++)
        assert_true(is_allowed(&local, always[i], NULL) && is_allowed(&remote, always[i], NULL));
    for (size_t i = 0; i < COUNT_OF(remote_only); i++)
        assert_true(!is_allowed(&local, remote_only[i], NULL) &&
                    is_allowed(&remote, remote_only[i], NULL));
    for (size_t i = 0; i < COUNT_OF(never); i++)
        assert_false(is_allowed(&local, never[i], NULL) || is_allowed(&remote, never[i], NULL));
}

TEST(an_origin_must_be_the_host_and_its_port)
{
    struct access access = access_at("80", (struct view_settings){0});
    assert_true(is_allowed(&access, "localhost:8080", "http://localhost:8080"));
    const char *const others[] = {"",
                                  "null",
                                  "http://localhost",
                                  "http://localhost:80801",
                                  "http://127.0.0.1:8080",
                                  "https://localhost:8080",
                                  "file://localhost:8080"};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        assert_false(is_allowed(&access, "localhost:8080", others[i]));
}

RUN_TESTS(cmocka_unit_test(only_loopback_needs_no_token),
          cmocka_unit_test(the_host_header_must_name_this_computer),
          cmocka_unit_test(an_origin_must_be_the_host_and_its_port))
