"""Which table a column points to, where frameworks prefix their tables and people have roles."""

import pytest

from tests.support.bare_tables import edges, inferred, referring, script, things

CYCLE = referring(*[1, 2, 3, 4, 5] * 4)


def found(tables):
    return edges(inferred(tables))


def test_the_tables_of_a_framework_are_joined(connect):
    tables = {
        "auth_user(id, username)": things(30),
        "accounts_profile(id, user_id)": referring(*range(2, 31)),
        "blog_category(id, name)": things(5),
        "blog_post(id, category_id)": CYCLE,
        "geo_region(id, name)": things(40),
        "shop_category(id, name)": things(12),
        "shop_product(id, category_id)": CYCLE,
        "shop_giftcard(product_ptr_id, message)": [(3, "x"), (7, "y")],
        "shop_order(id, user_id, region_id)": [(n, n, 2) for n in range(1, 31)],
    }
    assert edges(connect(script(tables), index=False).schema) == [
        "accounts_profile(user_id) → auth_user(id)",
        "blog_post(category_id) → blog_category(id)",
        "shop_giftcard(product_ptr_id) → shop_product(id)",
        "shop_order(region_id) → geo_region(id)",
        "shop_order(user_id) → auth_user(id)",
        "shop_product(category_id) → shop_category(id)",
    ]


@pytest.mark.parametrize("users", ["auth_user", "users_user", "app_users"])
@pytest.mark.parametrize("profile", ["profile(id, user_id)", "profile(user_id, age)"])
def test_the_users_win_over_a_table_with_a_row_for_each(users, profile):
    tables = {
        f"{users}(id, name)": things(30),
        profile: referring(*range(1, 31)),
        "sale(id, user_id)": CYCLE,
    }
    assert found(tables) == [f"profile(user_id) → {users}(id)", f"sale(user_id) → {users}(id)"]


def test_a_sibling_is_no_parent_beside_a_table_that_ends_with_the_name():
    tables = {
        "catalog_product(id, name)": things(30),
        "stock(id, product_id)": referring(*range(1, 31)),
        "sale(id, product_id)": CYCLE,
    }
    assert found(tables) == ["stock(product_id) → catalog_product(id)"]


@pytest.mark.parametrize("column", ["member_id", "paying_member_id"])
def test_an_identifier_never_points_to_the_row_number_of_its_holder(column):
    tables = {"card(id, member_id)": referring(*range(101, 131)), f"sale(id, {column})": CYCLE}
    assert not found(tables)


def test_a_name_that_two_other_applications_have_is_left_alone():
    tables = {f"{app}_{name}(id, x)": things() for app in ("blog", "shop") for name in ("tag", "a")}
    assert not found(tables | {"wiki_page(id, tag_id)": CYCLE})


def test_columns_that_repeat_their_tables_name_and_placeholders(connect):
    def code(number):
        return f"0015g{number:010}AAA"

    tables = {
        "wp_users(ID, login)": things(40),
        "wp_posts(ID, post_author, post_parent, post_status)": [
            (n, n % 3 + 1, 0 if n < 8 else 2, 1) for n in range(1, 11)
        ],
        "Account(Id, ParentId)": [
            (code(n), code(1) if n % 3 else "000000000000000AAA") for n in range(1, 7)
        ],
    }
    assert edges(connect(script(tables), index=False).schema) == [
        "Account(ParentId) → Account(Id)",
        "wp_posts(post_author) → wp_users(ID)",
        "wp_posts(post_parent) → wp_posts(ID)",
    ]


@pytest.mark.parametrize("none", ["00000000-0000-0000-0000-000000000000", "N/A", "none", "-99"])
def test_a_placeholder_is_no_orphan(none):
    tables = {"folder(id, parent_id)": [("f1", none), ("f2", "f1"), ("f3", none)]}
    assert found(tables) == ["folder(parent_id) → folder(id)"]


def test_placeholders_are_no_evidence():
    airports = [("LIS", "x"), ("OSL", "y")]
    notes = referring("LIS", "N/A", "none", "")
    assert not found({"airport(code, name)": airports, "note(id, remark)": notes})


def test_roles_point_to_the_people(connect):
    tables = {
        "person(id, name)": things(40),
        "cast_member(id, person_id)": CYCLE,
        "film(id, director_id, requester_id, technician_id)": [(n, n, n, n) for n in (1, 2, 3)],
    }
    assert edges(connect(script(tables), index=False).schema) == [
        "cast_member(person_id) → person(id)",
        "film(director_id) → person(id)",
        "film(requester_id) → person(id)",
        "film(technician_id) → person(id)",
    ]


@pytest.mark.parametrize("role", ["advisor_id", "supervisor_id"])
def test_a_role_points_to_a_profession_whose_rows_it_covers(role):
    students = {f"student(id, {role})": CYCLE}
    assert found(students | {"professor(id, name)": things(6)}) == [
        f"student({role}) → professor(id)"
    ]
    assert not found(students | {"professor(id, name)": things(40)})
    assert not found(students | {"professor(id, name)": things(6), "users(id, name)": things(40)})


def test_things_are_not_people_even_if_their_ids_are_the_same():
    names = "order container color folder printer sensor server tenant playlist committee vendor"
    columns = [f"{name}_id" for name in names.split()] + ["directors", "visitor", "is_owner"]
    rows = [(number,) * (len(columns) + 1) for number in range(1, 31)]
    assert not found({"users(id, name)": things(30), f"entry(id, {', '.join(columns)})": rows})


def test_a_flag_is_no_role():
    assert not found({"users(id, name)": things(30), "seat(id, owner)": referring(0, 1, 1, 0)})
