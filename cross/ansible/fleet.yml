# Installs and configures mbwu-agent on every host of the group `rigs`; see docs/deploy.md.
#   ansible-playbook -i inventory.yml fleet.yml -e mbwu_bundles=$PWD/build/bundle
#   ansible-playbook -i inventory.yml fleet.yml -e mbwu_packages=$PWD/build/deb
- name: Make each host an mbwu rig
  hosts: rigs
  become: true
  vars:
    packages: "{{ mbwu_packages | default(playbook_dir ~ '/../../build/deb') }}"
    bundled: "{{ mbwu_bundles is defined }}"
    agent: "{{ '/opt/mbwu' if bundled else '/usr' }}/bin/mbwu-agent"
    architecture: "{{ ansible_architecture | replace('x86_64', 'amd64') | replace('aarch64', 'arm64') }}"
    # As in the packages' versions: deb13, or ubuntu24.04.
    distribution: >-
      {{ 'deb' ~ ansible_distribution_major_version if ansible_distribution == 'Debian'
         else ansible_distribution | lower ~ ansible_distribution_version }}
    pattern: >-
      {{ mbwu_bundles ~ '/mbwu-*-' ~ architecture ~ '.tar.gz' if bundled
         else packages ~ '/mbwu-agent_*+' ~ distribution ~ '_' ~ architecture ~ '.deb' }}
    credentials: "{{ mbwu_credentials | default(inventory_dir ~ '/credentials') }}"
    listen: "{{ mbwu_listen | default('0.0.0.0:7420') }}"
    names: "{{ [inventory_hostname, ansible_host | default(inventory_hostname)] | unique }}"

  tasks:
    - name: Find the bundle or the package for the host's architecture
      ansible.builtin.set_fact:
        # Older packages name no distribution.
        found: >-
          {{ query('fileglob', pattern)
             or query('fileglob', pattern | replace('+' ~ distribution, ''))
                | reject('search', '[+][^/]*$') | list }}

    - name: Insist on exactly one
      ansible.builtin.assert:
        that: found | length == 1
        quiet: true
        fail_msg: >-
          Exactly one file must match {{ pattern }}. Run `make bundle` and set mbwu_bundles, or run
          `make deb` on the host's distribution and set mbwu_packages.

    - name: Install it
      ansible.builtin.include_tasks: "{{ 'bundle.yml' if bundled else 'package.yml' }}"

    - name: Make the token, the certificate and a starting configuration
      ansible.builtin.command:
        argv: >-
          {{ [agent, '--init', '--listen=' ~ listen]
             + names | map('regex_replace', '^', '--name=') | list }}
      register: init
      changed_when: "'made ' in init.stdout"
      notify: Restart the agent

    # A configuration may hold meters' passwords, so it is never shown.
    - name: Write the inventory's configuration
      when: mbwu_config is defined
      ansible.builtin.copy:
        content: >-
          {{ {'listen': listen, 'token_file': '/etc/mbwu/token',
              'tls': {'certificate': '/etc/mbwu/certificate.pem', 'key': '/etc/mbwu/key.pem'}}
             | combine(mbwu_config) | to_nice_yaml(indent=2) }}
        dest: /etc/mbwu/agent.yaml
        mode: "0600"
        validate: "{{ agent }} --check --config %s"
      diff: false
      notify: Restart the agent

    - name: Start the agent, now and at boot
      ansible.builtin.systemd:
        name: mbwu-agent
        enabled: true
        state: "{{ 'started' if ansible_service_mgr == 'systemd' else omit }}"

    - name: Make a private folder for the rig's credentials
      delegate_to: localhost
      become: false
      ansible.builtin.file:
        path: "{{ credentials }}/{{ inventory_hostname }}"
        state: directory
        mode: "0700"

    - name: Fetch the token and the certificate
      ansible.builtin.fetch:
        src: /etc/mbwu/{{ item }}
        dest: "{{ credentials }}/{{ inventory_hostname }}/"
        flat: true
      loop: [token, certificate.pem]
      no_log: true

  handlers:
    - name: Restart the agent
      when: ansible_service_mgr == 'systemd'
      ansible.builtin.systemd:
        name: mbwu-agent
        state: restarted
        daemon_reload: true
