#include "tools/view/access.h"

#include "tests/support/unit.h"

#include <string.h>

/* Opens no socket. */
static struct access access_at(const char *place, struct view_settings settings)
{
    union address address;
    struct error error;
    assert_true(address_parse(&address, place, &error));
    return access_for(&address, &settings);
}

static bool lets_in(const struct access *access, const char *host, const char *origin)
{
    return !access_refusal(access, (struct credentials){host, origin, access->token});
}

TEST(only_loopback_does_without_a_token)
{
    const char *const near[] = {"8080", "localhost:1", "127.0.0.2:80", "[::1]:80"};
    const char *const far[] = {"0.0.0.0:80", "[::]:80", "192.0.2.7:80", "[2001:db8::7]:80"};
    for (size_t i = 0; i < COUNT_OF(near); i++) {
        assert_string_equal(access_at(near[i], (struct view_settings){0}).token, "");
        struct access access = access_at(far[i], (struct view_settings){0});
        assert_int_equal(strspn(access.token, "0123456789abcdef"), TOKEN_DIGITS);
        assert_string_not_equal(access.token, access_at(far[i], (struct view_settings){0}).token);
        assert_true(lets_in(&access, "192.0.2.7:80", NULL));
        assert_non_null(access_refusal(&access, (struct credentials){"localhost"}));
    }
}

TEST(a_host_must_be_a_name_of_ours)
{
    struct access near = access_at("80", (struct view_settings){0});
    struct access far = access_at("0.0.0.0:80", (struct view_settings){.host = "burger.example"});
    snprintf(far.own_name, sizeof far.own_name, "burger");
    const char *const always[] = {"localhost", "LocalHost:9", "127.0.0.1:80", "[::1]:80", "[::1]"};
    const char *const from_afar[] = {"burger", "Burger.local:80", "burger.example:80", "192.0.2.7"};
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
        assert_true(lets_in(&near, always[i], NULL) && lets_in(&far, always[i], NULL));
    for (size_t i = 0; i < COUNT_OF(from_afar); i++)
        assert_true(!lets_in(&near, from_afar[i], NULL) && lets_in(&far, from_afar[i], NULL));
    for (size_t i = 0; i < COUNT_OF(never); i++)
        assert_false(lets_in(&near, never[i], NULL) || lets_in(&far, never[i], NULL));
}

TEST(an_origin_must_be_the_host_and_its_port)
{
    struct access access = access_at("80", (struct view_settings){0});
    assert_true(lets_in(&access, "localhost:8080", "http://localhost:8080"));
    const char *const others[] = {"",
                                  "null",
                                  "http://localhost",
                                  "http://localhost:80801",
                                  "http://127.0.0.1:8080",
                                  "file://localhost:8080"};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        assert_false(lets_in(&access, "localhost:8080", others[i]));
}

RUN_TESTS(cmocka_unit_test(only_loopback_does_without_a_token),
          cmocka_unit_test(a_host_must_be_a_name_of_ours),
          cmocka_unit_test(an_origin_must_be_the_host_and_its_port))
